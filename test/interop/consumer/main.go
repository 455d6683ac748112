// Command consumer reads published messages with the libraries that harmony's consumers use, and prints each as a line
// of JSON. It either subscribes to Redis, or runs 0hub's server from its Go package and subscribes to that.
//
//	consumer redis ADDRESS TOPIC...
//	consumer 0hub ADDRESS TOPIC...
package main

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"log"
	"os"
	"time"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"
	"github.com/go-redis/redis/v8"
	"github.com/itzmeanjan/pub0sub/hub"
	"github.com/itzmeanjan/pub0sub/subscriber"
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
		followHub(address, topics)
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

func followHub(address string, topics []string) {
	const capacity = 4096
	_, err := hub.New(context.Background(), address, capacity)
	check(err)
	subscription, err := subscriber.New(context.Background(), "tcp", address, capacity, topics...)
	check(err)
	fmt.Println("ready")
	for range subscription.Watch() {
		for received := subscription.Next(); received != nil; received = subscription.Next() {
			report(received.Topic, received.Data)
		}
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
