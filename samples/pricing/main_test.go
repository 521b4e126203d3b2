package main

import (
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestReloadWhileServing(t *testing.T) {
	s := &service{path: "rules.src", timeout: time.Minute}
	require.NoError(t, s.reload())
	post := func(body string) string {
		reply := httptest.NewRecorder()
		s.ServeHTTP(reply, httptest.NewRequest(http.MethodPost, "/price", strings.NewReader(body)))
		return strings.TrimSpace(reply.Body.String())
	}
	const order, before, after = `{"tier":"gold","country":"DE","quantity":3,"unitPrice":20}`, `{"total":64.26}`, `{"total":3}`
	assert.Equal(t, before, post(order))
	assert.Equal(t, "the quantity must be positive", post(`{}`))

	s.path = filepath.Join(t.TempDir(), "rules.src")
	edit := func(rules string) error {
		require.NoError(t, os.WriteFile(s.path, []byte(rules), 0o644))
		return s.reload()
	}
	assert.Error(t, edit("func Price(o shop.Order) float64 { return o.Weight }"))
	assert.Error(t, edit("func Price(o shop.Order) string { return o.Tier }"))
	assert.Equal(t, before, post(order))

	switched := make(chan string)
	go func() {
		reply := before
		for reply == before {
			reply = post(order)
		}
		switched <- reply
	}()
	require.NoError(t, edit("func Price(o shop.Order) float64 { return float64(o.Quantity) }"))
	assert.Equal(t, after, <-switched)

	s.timeout = time.Millisecond
	require.NoError(t, edit("func Price(shop.Order) float64 { for {} }"))
	assert.Equal(t, "context deadline exceeded", post(order))
}
