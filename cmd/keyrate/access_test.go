package main

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"testing"

	"github.com/nats-io/jwt/v2"
	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nkeys"
)

func TestTheEmbeddedBrokerAndMetricsAskForTheirSecrets(t *testing.T) {
	t.Parallel()
	p := startProcessor(t, "--token=s3cret", "--http-token=s3cret2").ready()
	keyrate(t, "publish", "--nats", p.url(), exampleBook).exits(1).prints("Authorization")
	keyrate(t, "publish", "--nats", p.url(), exampleBook).with("KEYRATE_TOKEN=s3cret").exits(0)
	wrong, _ := p.metrics("s3cret")
	if right, _ := p.metrics("s3cret2"); wrong != http.StatusUnauthorized || right != http.StatusOK {
		t.Errorf("/metrics answers %d to the wrong token and %d to the right one", wrong, right)
	}
	p.neverPrinted("s3cret")
}

func writeTemp(t *testing.T, data []byte) string {
	path := filepath.Join(t.TempDir(), "secret")
	must(t, os.WriteFile(path, data, 0o600))
	return path
}

func newKey(t *testing.T, kind nkeys.PrefixByte) (pair nkeys.KeyPair, public string, seed []byte) {
	pair, err := nkeys.CreatePair(kind)
	must(t, err)
	public, _ = pair.PublicKey()
	seed, _ = pair.Seed()
	return pair, public, seed
}

func TestEachWayIntoAnOutsideBroker(t *testing.T) {
	t.Parallel()
	_, user, seed := newKey(t, nkeys.PrefixByteUser)
	accountKey, account, _ := newKey(t, nkeys.PrefixByteAccount)
	operatorKey, operator, _ := newKey(t, nkeys.PrefixByteOperator)
	accountJWT, err := jwt.NewAccountClaims(account).Encode(operatorKey)
	must(t, err)
	userJWT, err := jwt.NewUserClaims(user).Encode(accountKey)
	must(t, err)
	creds, err := jwt.FormatUserConfig(userJWT, seed)
	must(t, err)
	accounts := &server.MemAccResolver{}
	must(t, accounts.Store(account, accountJWT))
	certified := httptest.NewTLSServer(nil) // for its certificate, which is good for loopback
	certified.Close()
	authority := writeTemp(t, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certified.Certificate().Raw}))

	key, err := x509.MarshalPKCS8PrivateKey(certified.TLS.Certificates[0].PrivateKey)
	must(t, err)
	keyFile := writeTemp(t, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key}))
	mutual := &tls.Config{Certificates: certified.TLS.Certificates, ClientAuth: tls.RequireAnyClientCert}

	for name, c := range map[string]struct {
		options *server.Options
		flags   []string
	}{
		"user":  {&server.Options{Username: "desk", Password: "s3cret"}, []string{"--user=desk", "--password=s3cret"}},
		"nkey":  {&server.Options{Nkeys: []*server.NkeyUser{{Nkey: user}}}, []string{"--nkey", writeTemp(t, seed)}},
		"creds": {&server.Options{TrustedKeys: []string{operator}, AccountResolver: accounts}, []string{"--creds", writeTemp(t, creds)}},
		"mtls":  {&server.Options{TLSConfig: mutual, TLSTimeout: 20}, []string{"--tls-ca", authority, "--tls-cert", authority, "--tls-key", keyFile}},
		"tls":   {&server.Options{TLSConfig: &tls.Config{Certificates: certified.TLS.Certificates}, TLSTimeout: 20}, []string{"--tls-ca", authority}},
	} {
		t.Run(name, func(t *testing.T) {
			c.options.Host, c.options.Port, c.options.NoSigs, c.options.AuthTimeout = "127.0.0.1", -1, true, 20
			broker, err := server.NewServer(c.options)
			must(t, err)
			broker.Start()
			defer broker.Shutdown()
			broker.ReadyForConnections(patience)
			publish := []string{"publish", "--nats", broker.ClientURL(), "-"}
			keyrate(t, publish...).exits(1).prints("cannot connect")
			keyrate(t, append(publish, c.flags...)...).exits(0).neverPrinted("s3cret")
		})
	}
}
