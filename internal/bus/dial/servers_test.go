package dial

import "testing"

func TestServersPrintWithoutCredentials(t *testing.T) {
	for list, want := range map[string]string{
		"nats://desk:s3cret@a:1, tls://s3cret@b": "nats://a:1,tls://b",
		"desk:s3@cret@a:1":                       "nats://a:1",
		"nats://desk:s3%2Fcret@a":                "nats://a",
		"nats://desk:123/cret@a":                 "",
		"nats://desk:123,cret@a":                 "",
		"nats://desk:s3 cret@a":                  "",
		"http://a":                               "",
		"a:70000":                                "",
		"a,":                                     "",
	} {
		if servers, err := Parse(list); servers.String() != want || (err != nil) != (want == "") {
			t.Errorf("%s gives %q, %v; want %q", list, servers, err, want)
		}
	}
}

func TestRedact(t *testing.T) {
	for message, want := range map[string]string{
		"open nats://desk:s3/c@ret@a:1: no such file": "open nats://***@a:1: no such file",
		"unexpected argument desk:s3cret@a":           "unexpected argument ***@a",
		`open C:\me@work\a.jsonl`:                     `open C:\me@work\a.jsonl`,
	} {
		if got := Redact(message); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
