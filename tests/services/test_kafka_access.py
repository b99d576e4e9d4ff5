import pytest

from goldenhour.api.v1 import dispatch_pb2, records_pb2
from goldenhour.runtime import kafka
from goldenhour.runtime.errors import UnavailableError
from tests.support.files import certificate
from tests.support.gatekeeper import Gatekeeper
from tests.support.processes import Broker, Served, eventually


def test_calls_arrive_over_tls_and_sasl_and_a_wrong_password_is_refused(
    town, tmp_path, monkeypatch
):
    monkeypatch.delenv("KAFKA_BOOTSTRAP", raising=False)
    monkeypatch.setattr(kafka, "_WAIT_SECONDS", 2)
    cert, key = certificate(tmp_path)
    with Broker(tmp_path) as broker:
        port = int(broker.settings["kafka_bootstrap"].rpartition(":")[2])
        with Gatekeeper(port, cert, key, "desk", "kafka-secret") as gate:
            access = broker.settings | {
                "kafka_bootstrap": f"127.0.0.1:{gate.port}",
                "kafka_security_protocol": "SASL_SSL",
                "kafka_sasl_mechanism": "PLAIN",
                "kafka_username": "desk",
                "kafka_password": "kafka-secret",
                "kafka_ca": cert,
            }

            def send(name, **changes):
                settings, call = (
                    kafka.KafkaSettings(**access | changes),
                    records_pb2.NewCall(priority=1),
                )
                producer = settings.producer()
                try:
                    kafka.send_all(
                        producer, [(settings.topic(kafka.CALLS), name, call.SerializeToString())]
                    )
                finally:
                    producer.close(timeout=1)

            for changes in ({"kafka_password": "another"}, {"kafka_ca": None}):
                with pytest.raises(UnavailableError):
                    send("refused", **changes)
            send("admitted")
            with Served(
                tmp_path, "dispatch", city=town.folder, routing_address="127.0.0.1:1", **access
            ) as server:
                desk = server.ready().client().dispatch
                calls = eventually(
                    lambda: desk.ListCalls(dispatch_pb2.ListCallsRequest()).calls, 60
                )
                assert [each.idempotency_key for each in calls] == ["admitted"]
                assert "kafka-secret" not in server.log.read_text()
