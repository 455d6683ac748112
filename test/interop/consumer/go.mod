module consumer

go 1.21

require (
	github.com/ethereum/go-ethereum v1.10.1
	github.com/go-redis/redis/v8 v8.11.5
	github.com/itzmeanjan/pub0sub v0.2.3
	github.com/vmihailenco/msgpack/v5 v5.2.0
)

require (
	github.com/cespare/xxhash/v2 v2.1.2 // indirect
	github.com/dgryski/go-rendezvous v0.0.0-20200823014737-9f7001d12a5f // indirect
	github.com/itzmeanjan/pubsub v0.1.6 // indirect
	github.com/vmihailenco/tagparser/v2 v2.0.0 // indirect
	github.com/xtaci/gaio v1.2.10 // indirect
	golang.org/x/crypto v0.0.0-20200622213623-75b288015ac9 // indirect
	golang.org/x/sys v0.0.0-20211216021012-1d35b9e2eb4e // indirect
)
