package dial

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/nats-io/nats.go"
)

// Access is how a client proves itself to the broker, and the broker to it, and which JetStream it uses there.
type Access struct {
	Creds    string `placeholder:"FILE" help:"A NATS credentials file."`
	NKey     string `name:"nkey" placeholder:"FILE" help:"A file with an nkey seed."`
	Token    string `help:"The broker's token. Prefer the variable, which ps does not show."`
	User     string `help:"The user's name at the broker."`
	Password string `help:"That user's password. Prefer the variable."`
	TLSCA    string `name:"tls-ca" placeholder:"FILE" help:"Use TLS, and trust this certificate authority."`
	TLSCert  string `name:"tls-cert" placeholder:"FILE" help:"Use TLS with this certificate."`
	TLSKey   string `name:"tls-key" placeholder:"FILE" help:"That certificate's key."`
	JSDomain string `name:"js-domain" placeholder:"NAME" help:"The JetStream domain that has the streams, as when --nats names a leaf node."`
}

// Check refuses a combination that cannot be meant.
func (a *Access) Check() error {
	ways := slices.DeleteFunc([]string{a.Creds, a.NKey, a.Token, a.User}, func(way string) bool { return way == "" })
	switch {
	case len(ways) > 1:
		return errors.New("give only one of --creds, --nkey, --token and --user")
	case (a.User == "") != (a.Password == ""):
		return errors.New("--user and --password go together")
	case (a.TLSCert == "") != (a.TLSKey == ""):
		return errors.New("--tls-cert and --tls-key go together")
	case strings.ContainsAny(a.JSDomain, ".*> \t\r\n"):
		return errors.New("--js-domain is one word, with no dot or wildcard")
	}
	return nil
}

func (a *Access) options() ([]nats.Option, error) {
	// The name is left out of the error: it may be the secret itself, given by mistake.
	for flag, file := range map[string]string{"creds": a.Creds, "nkey": a.NKey, "tls-key": a.TLSKey} {
		if _, err := os.Stat(file); file != "" && err != nil {
			return nil, fmt.Errorf("--%s must name a file: %w", flag, errors.Unwrap(err))
		}
	}
	options := []nats.Option{nats.Token(a.Token), nats.UserInfo(a.User, a.Password)}
	if a.Creds != "" {
		options = append(options, nats.UserCredentials(a.Creds))
	}
	if a.NKey != "" {
		key, err := nats.NkeyOptionFromSeed(a.NKey)
		if err != nil {
			return nil, fmt.Errorf("--nkey: %w", err)
		}
		options = append(options, key)
	}
	if a.TLSCA != "" {
		options = append(options, nats.RootCAs(a.TLSCA))
	}
	if a.TLSCert != "" {
		options = append(options, nats.ClientCert(a.TLSCert, a.TLSKey))
	}
	return options, nil
}
