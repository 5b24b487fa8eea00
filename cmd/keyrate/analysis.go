package main

import (
	"encoding/json"
	"fmt"

	"github.com/keyrate/keyrate/internal/analysis/query"
	"github.com/keyrate/keyrate/state"
)

// analyse puts a request to a query and prints the reply, as it came if the format is "json".
// One that needs no book is answered here, so it needs no processor either.
func analyse[Request, Reply any](f *bookFlags, name, format string, request Request, needsBook bool, show func(*Reply) string) error {
	text, err := json.Marshal(request)
	if err != nil {
		return err
	}
	question := func(ask asker) error {
		text, err := ask(name, text)
		if err != nil {
			return err
		}
		if format == "json" {
			_, err = fmt.Printf("%s\n", text)
			return err
		}
		var reply Reply
		if err = json.Unmarshal(text, &reply); err == nil {
			_, err = fmt.Print(show(&reply))
		}
		return err
	}
	if needsBook || len(f.Files) > 0 {
		return f.withBook(question)
	}
	return question(func(name string, request []byte) ([]byte, error) {
		return query.Answer(state.New(state.Options{}), name, request)
	})
}
