// Command consumer reads published messages with the libraries that harmony's consumers use, and prints each as a line
// of JSON. It either subscribes to Redis, or stands in for 0hub and parses requests with 0hub's protocol package.
//
//	consumer redis ADDRESS TOPIC...
//	consumer 0hub ADDRESS
package main

import (
	"bytes"
	"context"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"io"
	"log"
	"net"
	"os"
	"time"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"
	"github.com/go-redis/redis/v8"
	"github.com/itzmeanjan/pub0sub/ops"
	"github.com/vmihailenco/msgpack/v5"
)

// The order of the fields matters to the comparison in report.
type message struct {
	BlockHash                                                *common.Hash
	BlockNumber                                              *hexutil.Big
	From                                                     common.Address
	Gas                                                      hexutil.Uint64
	GasPrice                                                 *hexutil.Big
	Hash                                                     common.Hash
	Input                                                    hexutil.Bytes
	Nonce                                                    hexutil.Uint64
	To                                                       *common.Address
	TransactionIndex                                         *hexutil.Uint64
	Value                                                    *hexutil.Big
	Type                                                     hexutil.Uint64
	ChainID, V, R, S                                         *hexutil.Big
	QueuedAt, UnstuckAt, PendingFrom, ConfirmedAt, DroppedAt time.Time
	Pool, ReceivedFrom                                       string
}

func main() {
	broker, address, topics := os.Args[1], os.Args[2], os.Args[3:]
	if broker == "redis" {
		followRedis(address, topics)
	} else {
		serveAsHub(address)
	}
}

func followRedis(address string, topics []string) {
	client := redis.NewClient(&redis.Options{Addr: address, Password: os.Getenv("REDIS_PASSWORD")})
	subscription := client.Subscribe(context.Background(), topics...)
	_, err := subscription.Receive(context.Background())
	check(err)
	fmt.Println("ready")
	for received := range subscription.Channel() {
		report(received.Channel, []byte(received.Payload))
	}
}

func serveAsHub(address string) {
	listener, err := net.Listen("tcp", address)
	check(err)
	fmt.Println("ready")
	publisher, err := listener.Accept()
	check(err)
	for {
		var header struct {
			Op     ops.OP
			Length uint32
		}
		check(binary.Read(publisher, binary.BigEndian, &header))
		body := make([]byte, header.Length)
		_, err := io.ReadFull(publisher, body)
		check(err)

		var request ops.Msg
		length, err := request.ReadFrom(bytes.NewReader(body))
		check(err)
		if header.Op != ops.PUB_REQ || length != int64(header.Length) || len(request.Topics) != 1 {
			log.Fatalf("not a request to publish on one topic: %+v", header)
		}
		report(request.Topics[0], request.Data)

		_, err = ops.PUB_RESP.WriteTo(publisher)
		check(err)
		_, err = ops.CountResponse(1).WriteTo(publisher)
		check(err)
	}
}

// report also says whether Go, encoding what it decoded, writes the very bytes that it was sent.
func report(topic string, data []byte) {
	var decoded message
	check(msgpack.Unmarshal(data, &decoded))
	encoded, err := msgpack.Marshal(&decoded)
	check(err)
	check(json.NewEncoder(os.Stdout).Encode(struct {
		message
		Topic     string
		SameBytes bool
	}{decoded, topic, bytes.Equal(data, encoded)}))
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
