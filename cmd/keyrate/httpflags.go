package main

import (
	"errors"
	"fmt"
	"log/slog"
	"net"
	"strings"
	"time"

	"github.com/keyrate/keyrate/internal/web/httpapi"
)

// httpFlags say where the HTTP server listens and whom it answers.
type httpFlags struct {
	HTTP        address       `name:"http" default:"${http}" help:"The HTTP address, which off loopback needs a token; port 0 is any free one."`
	HTTPToken   string        `name:"http-token" placeholder:"TOKEN" help:"A bearer token with every scope. Prefer the variable."`
	APIToken    []string      `name:"api-token" placeholder:"SCOPE[+SCOPE]=TOKEN" help:"Bearer tokens with the scopes metrics:write, risk:read or events:write. Prefer the variable."`
	ReadOnly    bool          `help:"Take no events or files over HTTP, whatever the token."`
	HTTPHost    []string      `name:"http-host" placeholder:"NAME" help:"The names by which the server is reached, besides localhost and IP addresses."`
	HTTPCert    string        `name:"http-cert" placeholder:"FILE" help:"Serve HTTPS with this PEM certificate, which is read again when it changes."`
	HTTPKey     string        `name:"http-key" placeholder:"FILE" help:"The certificate's PEM key."`
	HTTPTimeout time.Duration `name:"http-timeout" default:"30s" help:"The time allowed for each of reading a request, working on it and writing the answer."`
	HTTPWorkers int           `name:"http-workers" placeholder:"N" help:"How many metrics requests are computed at once. Default: one for each core."`
}

// tokens are checked after parsing, because the parser quotes a value that it rejects.
func (f *httpFlags) tokens() (tokens []httpapi.Token, _ error) {
	if f.HTTPToken != "" {
		tokens = append(tokens, httpapi.FullToken(f.HTTPToken))
	}
	for _, text := range f.APIToken {
		token, err := httpapi.ParseToken(text)
		if err != nil {
			return nil, fmt.Errorf("--api-token: %w", err)
		}
		tokens = append(tokens, token)
	}
	return tokens, nil
}

func (f *httpFlags) checkHTTP() error {
	tokens, err := f.tokens()
	switch {
	case err != nil:
		return err
	case (f.HTTPCert == "") != (f.HTTPKey == ""):
		return errors.New("--http-cert and --http-key go together")
	case f.HTTPTimeout <= 0:
		return errors.New("--http-timeout must be above 0")
	case f.HTTPWorkers < 0:
		return errors.New("--http-workers must be 1 or more")
	case strings.ContainsAny(strings.Join(f.HTTPHost, ""), ":/* "):
		return errors.New("--http-host takes bare names, such as risk.example.com, with no scheme, port or wildcard")
	}
	return f.HTTP.needs(len(tokens) > 0, ", or set KEYRATE_HTTP_TOKEN or KEYRATE_API_TOKEN")
}

// serve completes a configuration from the flags, and starts the server.
func (f *httpFlags) serve(config httpapi.Config, log *slog.Logger) (_ *httpapi.Server, err error) {
	config.Version, config.Hosts, config.Timeout, config.Workers = version(), f.HTTPHost, f.HTTPTimeout, f.HTTPWorkers
	config.Tokens, _ = f.tokens() // Validate has checked them
	config.ReadOnly = f.ReadOnly
	if f.HTTPCert != "" {
		if config.TLS, err = httpapi.LoadTLS(f.HTTPCert, f.HTTPKey, log); err != nil {
			return nil, err
		}
	}
	listener, err := net.Listen("tcp", string(f.HTTP))
	if err != nil {
		return nil, fmt.Errorf("cannot serve HTTP: %w; choose another address with --http", err)
	}
	server := httpapi.Serve(listener, config, log)
	log.Info("serving HTTP", "http", server.URL(), "version", config.Version)
	if config.TLS == nil && f.HTTP.needs(false, "") != nil {
		log.Warn("tokens and risk cross the network unencrypted; give --http-cert, or put a TLS proxy in front")
	}
	return server, nil
}
