import static java.util.concurrent.TimeUnit.SECONDS;

import goldenhour.common.v1.Common.Point;
import goldenhour.dispatch.v1.Dispatch.AcceptRequest;
import goldenhour.dispatch.v1.Dispatch.AdvanceRequest;
import goldenhour.dispatch.v1.Dispatch.AssignRequest;
import goldenhour.dispatch.v1.Dispatch.ListCallsRequest;
import goldenhour.dispatch.v1.Dispatch.UpdateUnitsRequest;
import goldenhour.dispatch.v1.Dispatch.WatchRequest;
import goldenhour.dispatch.v1.DispatchServiceGrpc;
import goldenhour.dispatch.v1.DispatchServiceGrpc.DispatchServiceBlockingStub;
import goldenhour.dispatch.v1.Records.Call;
import goldenhour.dispatch.v1.Records.CallStatus;
import goldenhour.dispatch.v1.Records.EventKind;
import goldenhour.dispatch.v1.Records.NewCall;
import goldenhour.dispatch.v1.Records.UnitUpdate;
import goldenhour.routing.v1.Routing.RouteRequest;
import goldenhour.routing.v1.RoutingServiceGrpc;
import io.grpc.Channel;
import io.grpc.Grpc;
import io.grpc.InsecureChannelCredentials;
import io.grpc.Metadata;
import io.grpc.stub.MetadataUtils;
import java.util.Map;
import java.util.UUID;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.serialization.ByteArraySerializer;
import org.apache.kafka.common.serialization.StringSerializer;

/** Asks for a route, sends a call through Kafka, and follows it to its close. */
public final class FollowCall {
  private static final String UNIT_ID = "java-1";
  private static final Point STATION = Point.newBuilder().setLat(23.76).setLon(90.39).build();
  private static final Point PATIENT = Point.newBuilder().setLat(23.79).setLon(90.41).build();

  public static void main(String[] args) throws Exception {
    if (args.length != 2) {
      System.err.println("usage: FollowCall SERVER_HOST:PORT KAFKA_HOST:PORT");
      System.exit(2);
    }
    var headers = new Metadata();
    var token = System.getenv().getOrDefault("GOLDENHOUR_TOKEN", "");
    if (!token.isEmpty()) {
      var name = Metadata.Key.of("authorization", Metadata.ASCII_STRING_MARSHALLER);
      headers.put(name, "Bearer " + token);
    }
    var channel =
        Grpc.newChannelBuilder(args[0], InsecureChannelCredentials.create())
            .intercept(MetadataUtils.newAttachHeadersInterceptor(headers))
            .build();
    try {
      printRoute(channel);

      // A stub's deadline is a moment in time, which all of its RPCs share.
      var desk = DispatchServiceGrpc.newBlockingStub(channel).withDeadlineAfter(60, SECONDS);
      var unit = UnitUpdate.newBuilder().setUnitId(UNIT_ID).setPosition(STATION);
      desk.updateUnits(UpdateUnitsRequest.newBuilder().addUpdates(unit).build());

      // List first: a watch from the list's cursor misses nothing that happens afterwards.
      long cursor = desk.listCalls(ListCallsRequest.getDefaultInstance()).getCursor();
      var key = "java/" + UUID.randomUUID();
      send(args[1], NewCall.newBuilder().setIdempotencyKey(key).setLocation(PATIENT).build());
      follow(desk, key, cursor);
    } finally {
      channel.shutdownNow().awaitTermination(5, SECONDS);
    }
  }

  private static void printRoute(Channel channel) {
    var routing = RoutingServiceGrpc.newBlockingStub(channel).withDeadlineAfter(30, SECONDS);
    var trip = RouteRequest.newBuilder().setOrigin(STATION).setDestination(PATIENT);
    var answer = routing.route(trip.build());
    if (!answer.hasFastest()) {
      throw new IllegalStateException("there is no route");
    }
    var route = answer.getFastest();
    System.out.printf("Route: %.0f m in %.0f s%n", route.getMeters(), route.getSeconds());
  }

  /** Returns once Kafka has the call. Sending the same key again makes no second call. */
  private static void send(String bootstrap, NewCall call) throws Exception {
    var prefix = System.getenv().getOrDefault("GOLDENHOUR_KAFKA_TOPIC_PREFIX", "goldenhour.");
    Map<String, Object> settings =
        Map.of(
            "bootstrap.servers", bootstrap,
            "acks", "all",
            "compression.type", "gzip",
            "max.block.ms", 15_000,
            "request.timeout.ms", 5_000,
            "delivery.timeout.ms", 15_000);
    try (var producer =
        new KafkaProducer<>(settings, new StringSerializer(), new ByteArraySerializer())) {
      var key = call.getIdempotencyKey();
      producer.send(new ProducerRecord<>(prefix + "calls", key, call.toByteArray())).get();
    }
  }

  /** Prints each status of a call until it ends. Kafka gives no call id, so it is found by key. */
  private static void follow(DispatchServiceBlockingStub desk, String key, long cursor) {
    var status = CallStatus.CALL_STATUS_UNSPECIFIED;
    var stream = desk.watch(WatchRequest.newBuilder().setCursor(cursor).build());
    while (stream.hasNext()) {
      for (var event : stream.next().getEventsList()) {
        var call = event.getCall();
        if (!call.getIdempotencyKey().equals(key) || call.getStatus() == status) {
          continue;
        }
        status = call.getStatus();
        System.out.println(call.getId() + " " + status);
        if (event.getKind() == EventKind.EVENT_KIND_CALL_ENDED) {
          return;
        }
        moveOn(desk, call);
      }
    }
    throw new IllegalStateException("the watch ended before the call did");
  }

  /** Stands in for the dispatcher and the crew. */
  private static void moveOn(DispatchServiceBlockingStub desk, Call call) {
    var id = call.getId();
    var advance = AdvanceRequest.newBuilder().setCallId(id);
    switch (call.getStatus()) {
      case CALL_STATUS_WAITING ->
          desk.assign(AssignRequest.newBuilder().setCallId(id).setUnitId(UNIT_ID).build());
      case CALL_STATUS_OFFERED ->
          desk.accept(AcceptRequest.newBuilder().setCallId(id).setUnitId(UNIT_ID).build());
      case CALL_STATUS_EN_ROUTE ->
          desk.advance(advance.setStatus(CallStatus.CALL_STATUS_ON_SCENE).build());
      case CALL_STATUS_ON_SCENE ->
          desk.advance(advance.setStatus(CallStatus.CALL_STATUS_CLOSED).build());
      default -> {}
    }
  }
}
