// Asks for a route, takes a call, and follows it to its close.
package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/metadata"
	"google.golang.org/protobuf/proto"

	common "goldenhour/example/gen/goldenhour/common/v1"
	dispatch "goldenhour/example/gen/goldenhour/dispatch/v1"
	routing "goldenhour/example/gen/goldenhour/routing/v1"
)

//go:generate go build -o bin/ google.golang.org/protobuf/cmd/protoc-gen-go google.golang.org/grpc/cmd/protoc-gen-go-grpc
//go:generate buf generate

const unitID = "go-1"

var (
	station = &common.Point{Lat: proto.Float64(23.76), Lon: proto.Float64(90.39)}
	patient = &common.Point{Lat: proto.Float64(23.79), Lon: proto.Float64(90.41)}
)

func main() {
	log.SetFlags(0)
	if len(os.Args) != 2 {
		log.Fatal("usage: go run . SERVER_HOST:PORT")
	}
	if err := run(os.Args[1]); err != nil {
		log.Fatal(err)
	}
}

func run(address string) error {
	conn, err := grpc.NewClient(address, grpc.WithTransportCredentials(insecure.NewCredentials()))
	if err != nil {
		return err
	}
	defer conn.Close()

	// Every RPC carries this deadline, and the token if there is one.
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	if token := os.Getenv("GOLDENHOUR_TOKEN"); token != "" {
		ctx = metadata.AppendToOutgoingContext(ctx, "authorization", "Bearer "+token)
	}

	trip := &routing.RouteRequest{Origin: station, Destination: patient}
	route, err := routing.NewRoutingServiceClient(conn).Route(ctx, trip)
	if err != nil {
		return err
	}
	if route.Fastest == nil {
		return errors.New("there is no route")
	}
	fmt.Printf("Route: %.0f m in %.0f s\n", route.Fastest.Meters, route.Fastest.Seconds)

	desk := dispatch.NewDispatchServiceClient(conn)
	units := []*dispatch.UnitUpdate{{UnitId: unitID, Position: station}}
	if _, err := desk.UpdateUnits(ctx, &dispatch.UpdateUnitsRequest{Updates: units}); err != nil {
		return err
	}

	// List first: a watch from the list's cursor misses nothing that happens afterwards.
	list, err := desk.ListCalls(ctx, &dispatch.ListCallsRequest{})
	if err != nil {
		return err
	}
	key := fmt.Sprintf("go/%d", time.Now().UnixNano())
	call := &dispatch.NewCall{IdempotencyKey: key, Location: patient}
	taken, err := desk.TakeCall(ctx, &dispatch.TakeCallRequest{Call: call})
	if err != nil {
		return err
	}
	return follow(ctx, desk, taken.Call.Id, list.Cursor)
}

// follow prints each status of a call, until it ends.
func follow(ctx context.Context, desk dispatch.DispatchServiceClient, id string, cursor int64) error {
	stream, err := desk.Watch(ctx, &dispatch.WatchRequest{Cursor: &cursor})
	if err != nil {
		return err
	}
	var status dispatch.CallStatus
	for {
		batch, err := stream.Recv()
		if err != nil {
			return err
		}
		for _, event := range batch.Events {
			if event.Call.GetId() != id || event.Call.Status == status {
				continue
			}
			status = event.Call.Status
			fmt.Println(id, status)
			if event.Kind == dispatch.EventKind_EVENT_KIND_CALL_ENDED {
				return nil
			}
			if err := moveOn(ctx, desk, event.Call); err != nil {
				return err
			}
		}
	}
}

// moveOn stands in for the dispatcher and the crew.
func moveOn(ctx context.Context, desk dispatch.DispatchServiceClient, call *dispatch.Call) (err error) {
	switch call.Status {
	case dispatch.CallStatus_CALL_STATUS_WAITING:
		_, err = desk.Assign(ctx, &dispatch.AssignRequest{CallId: call.Id, UnitId: unitID})
	case dispatch.CallStatus_CALL_STATUS_OFFERED:
		_, err = desk.Accept(ctx, &dispatch.AcceptRequest{CallId: call.Id, UnitId: unitID})
	case dispatch.CallStatus_CALL_STATUS_EN_ROUTE:
		next := dispatch.CallStatus_CALL_STATUS_ON_SCENE
		_, err = desk.Advance(ctx, &dispatch.AdvanceRequest{CallId: call.Id, Status: next})
	case dispatch.CallStatus_CALL_STATUS_ON_SCENE:
		next := dispatch.CallStatus_CALL_STATUS_CLOSED
		_, err = desk.Advance(ctx, &dispatch.AdvanceRequest{CallId: call.Id, Status: next})
	}
	return err
}
