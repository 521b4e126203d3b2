// Pricing is an HTTP service whose rules are a script. It reloads them while
// serving, keeps the old ones if the new ones are faulty, and survives rules
// that panic, loop or hoard memory.
//
//	go run ./samples/pricing -rules samples/pricing/rules.src
//	curl localhost:8080/price -d '{"tier":"gold","country":"DE","quantity":3,"unitPrice":20}'
package main

import (
	"bytes"
	"context"
	"encoding/json"
	"flag"
	"log"
	"net/http"
	"os"
	"sync"
	"time"

	"github.com/runjit/runjit/host"
)

// Order is what a request holds, and what the rules see.
type Order struct {
	Tier, Country string
	Quantity      int
	UnitPrice     float64
}

var taxRates = map[string]float64{"DE": 0.19, "FR": 0.20, "JP": 0.10}

var shop = host.Package("shop", host.Symbols{
	"Order":   host.Type[Order](),
	"TaxRate": func(country string) float64 { return taxRates[country] },
})

type service struct {
	path    string
	timeout time.Duration
	// source is the last text that reload saw, whether or not it was good.
	source []byte

	// mu is held for reading during a call, so that no pool is closed under one.
	mu    sync.RWMutex
	pool  *host.Pool
	price func(context.Context, Order) (float64, error)
}

// reload switches to the rules on disk, if they have changed and are sound.
func (s *service) reload() error {
	source, err := os.ReadFile(s.path)
	if err != nil || s.source != nil && bytes.Equal(source, s.source) {
		return err
	}
	s.source = source
	program, err := host.Compile(s.path, source, shop)
	if err != nil {
		return err
	}
	pool := program.NewPool(host.MaxMemory(16 << 20))
	price, err := host.Func1[Order, float64](pool, "Price")
	if err == nil {
		s.mu.Lock()
		s.pool, s.price, pool = pool, price, s.pool
		s.mu.Unlock()
		log.Printf("loaded %s", s.path)
	}
	if pool != nil {
		pool.Close()
	}
	return err
}

func (s *service) quote(ctx context.Context, order Order) (float64, error) {
	s.mu.RLock()
	defer s.mu.RUnlock()
	ctx, cancel := context.WithTimeout(ctx, s.timeout)
	defer cancel()
	return s.price(ctx, order)
}

func (s *service) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	var order Order
	if err := json.NewDecoder(http.MaxBytesReader(w, r.Body, 1<<16)).Decode(&order); err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
		return
	}
	total, err := s.quote(r.Context(), order)
	if err == nil {
		err = json.NewEncoder(w).Encode(map[string]float64{"total": total})
	}
	if err != nil {
		http.Error(w, err.Error(), http.StatusUnprocessableEntity)
	}
}

func main() {
	s := new(service)
	flag.StringVar(&s.path, "rules", "rules.src", "the script that has func Price")
	flag.DurationVar(&s.timeout, "timeout", 50*time.Millisecond, "how long one call may take")
	address := flag.String("listen", "localhost:8080", "the address to serve")
	flag.Parse()
	if err := s.reload(); err != nil {
		log.Fatal(err)
	}
	go func() {
		for range time.Tick(200 * time.Millisecond) {
			if err := s.reload(); err != nil {
				log.Printf("keeping the old rules: %v", err)
			}
		}
	}()
	http.Handle("POST /price", s)
	server := http.Server{Addr: *address, ReadTimeout: 10 * time.Second}
	log.Fatal(server.ListenAndServe())
}
