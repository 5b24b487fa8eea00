package main

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/vmihailenco/msgpack/v5"
)

// releaseCheck puts the requests of testdata/release to the binary, and to the processor that it has started.
type releaseCheck struct {
	t           *testing.T
	corrections corrections
	server      processor
	js          jetstream.JetStream
	partial     bool // some request was not put
}

// command runs the binary under test, or the one that -freeze names, in the folder of inputs.
func (c *releaseCheck) command(args ...string) *process {
	p := keyrate(c.t, args...)
	p.Path = cmp.Or(*freeze, p.Path)
	p.Dir = releaseInputs
	if c.js != nil {
		p.with("KEYRATE_NATS=" + c.server.url())
	}
	return p
}

func (c *releaseCheck) start(data string, flags ...string) {
	c.js = nil
	p := c.command(append([]string{"run", "--listen=127.0.0.1:0", "--http=127.0.0.1:0", "--data", data}, flags...)...)
	c.server = processor{p, p.start().prints(`http=(\S+) `)}.ready()
	c.js = connect(c.t, c.server.url())
}

// publish sends a file, whose invalid events make the status 1, and waits until the processor has published the result.
func (c *releaseCheck) publish(file string, status int) {
	c.command("publish", file).exits(status)
	c.settle()
}

// settle waits until the streams and the HTTP server's lists have the figures of the log's last message.
// Publication is conflated, and a portfolio that has not changed keeps an older seq, so this compares figures.
func (c *releaseCheck) settle() {
	log, err := c.js.Stream(c.t.Context(), "KEYRATE_IN")
	must(c.t, err)
	last := float64(log.CachedInfo().State.LastSeq)
	eventually(c.t, "the processor has applied the log", func() bool {
		return c.query("limits", `{}`)["seq"] == last
	})
	for _, list := range []string{"portfolios", "attributions"} {
		eventually(c.t, "the "+list+" are published", func() bool { return c.isCurrent(list, last) })
	}
}

func (c *releaseCheck) isCurrent(list string, seq float64) bool {
	published := c.server.getJSON("/api/v1/"+list, http.StatusOK)[list]
	rebuilt := c.server.getJSON(fmt.Sprintf("/api/v1/%s?at=%v", list, seq), http.StatusOK)[list]
	var check comparison
	check.value(place{}, withoutHeaders(rebuilt), withoutHeaders(published))
	return len(check.differences) == 0
}

// ask gives the answer to a request as it is stored: sections that each start with a line of ---.
func (c *releaseCheck) ask(request string) string {
	verb, rest, _ := strings.Cut(request, " ")
	target, body, _ := strings.Cut(rest, " ")
	var answer string
	switch verb {
	case "keyrate":
		answer = c.askCommand(strings.Fields(rest))
	case http.MethodGet, http.MethodPost:
		answer = c.askHTTP(verb, target, body)
	case "query":
		answer = c.askQuery(target, body)
	case "pages":
		answer = c.askPages(target, body)
	case "conditions":
		answer = c.askConditions(rest)
	case "stream":
		answer = c.askStream(target, body)
	default:
		c.t.Fatalf("%q is no kind of request", verb)
	}
	return steady(strings.TrimRight(answer, "\n"))
}

var (
	// The inputs' times are all in 2025, so a later one was read from a clock.
	clockTime = regexp.MustCompile(`\b(202[6-9]|20[3-9]\d|2[12]\d\d)-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?Z`)
	// With no log there is no valuation date but the day of the run.
	dateOfNoLog  = regexp.MustCompile(`("seq":0,"time":"\(clock\)","date":)"[^"]+"`)
	textOfTheRun = regexp.MustCompile(`"(epoch|version)":"[^"]+"`)
)

// steady replaces what differs from one run to the next.
func steady(answer string) string {
	answer = clockTime.ReplaceAllString(answer, "(clock)")
	answer = dateOfNoLog.ReplaceAllString(answer, `$1"(today)"`)
	return textOfTheRun.ReplaceAllString(answer, `"$1":"(any)"`)
}

var diagnosticOfTheBook = regexp.MustCompile(`(?m)^(seq \d+ .*|.*book\.jsonl:\d+.*)\n`)

func (c *releaseCheck) askCommand(args []string) string {
	p := c.command(args...).start()
	_ = p.Wait() // The status is part of the answer.
	status := p.ProcessState.ExitCode()
	notes := p.stderr.String()
	// Every command repeats the book's diagnostics, which the answers of replay already hold.
	if args[0] != "replay" || slices.Contains(args, "--detail") {
		notes = diagnosticOfTheBook.ReplaceAllString(notes, "")
	}
	return fmt.Sprintf("--- exit %d\n%s--- stderr\n%s", status, &p.stdout, notes)
}

func (c *releaseCheck) askHTTP(method, path, body string) string {
	request, err := http.NewRequestWithContext(c.t.Context(), method, c.server.http+path, strings.NewReader(body))
	must(c.t, err)
	response, err := http.DefaultClient.Do(request)
	must(c.t, err)
	defer response.Body.Close()
	data, err := io.ReadAll(response.Body)
	must(c.t, err)
	heading := fmt.Sprintf("--- %d %s", response.StatusCode, response.Header.Get("Content-Type"))
	if allowed := response.Header.Get("Allow"); allowed != "" {
		heading += ", allows " + allowed
	}
	// A list has the status of this moment, and messages from whenever they were last published.
	if list, isList := strings.CutPrefix(path, "/api/v1/"); isList && slices.Contains([]string{"portfolios", "attributions", "diagnostics"}, list) {
		answer := decode(c.t, nil, data)
		answer["status"] = answer["status"] != nil
		answer[list] = withoutHeaders(answer[list])
		return heading + "\n" + c.line(answer)
	}
	return heading + "\n" + string(data)
}

// withoutHeaders drops from each message of a list the fields that say when it was published.
func withoutHeaders(list any) any {
	messages, _ := list.([]any)
	for _, message := range messages {
		fields := message.(map[string]any)
		delete(fields, "epoch")
		if fields["kind"] != "diagnostic" && fields["final"] != true {
			delete(fields, "seq")
			delete(fields, "time")
		}
		// An empty portfolio is not published again when the date moves.
		if fields["positions"] == 0.0 {
			delete(fields, "date")
		}
	}
	return messages
}

func (c *releaseCheck) line(value any) string {
	var text strings.Builder
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	must(c.t, encoder.Encode(value))
	return text.String()
}

func (c *releaseCheck) request(name string, data []byte) *nats.Msg {
	reply, err := c.js.Conn().Request("keyrate.query."+name, data, patience)
	must(c.t, err)
	return reply
}

func (c *releaseCheck) query(name, body string) output {
	return decode(c.t, nil, c.request(name, []byte(body)).Data)
}

// askQuery gives the reply in JSON, and checks that the one in MessagePack says the same.
func (c *releaseCheck) askQuery(name, body string) string {
	reply := c.request(name, []byte(body))
	var fields any
	must(c.t, json.Unmarshal([]byte(body), &fields))
	packed, err := msgpack.Marshal(fields)
	must(c.t, err)
	packedReply := c.request(name, packed)
	inJSON := c.line(decode(c.t, reply.Header, reply.Data))
	inMessagePack := c.line(decode(c.t, packedReply.Header, packedReply.Data))
	if inJSON != inMessagePack {
		c.t.Errorf("%s %s gives\n%.500s\nin JSON, and in MessagePack\n%.500s", name, body, inJSON, inMessagePack)
	}
	return fmt.Sprintf("--- %s, %s\n%s", reply.Header.Get("Content-Type"), packedReply.Header.Get("Content-Type"), reply.Data)
}

// askPages follows a portfolio's cursors. Where a page ends is not frozen, since new fields move it.
func (c *releaseCheck) askPages(name, body string) string {
	first := c.query(name, body)
	holdings := first["holdings"].([]any)
	pages := 1
	for page := first; page["next"] != nil; pages++ {
		page = c.query(name, c.line(output{"cursor": page["next"]}))
		if page["seq"] != first["seq"] {
			c.t.Fatalf("page %d is %.500s, after a first page of seq %v", pages+1, c.line(page), first["seq"])
		}
		holdings = append(holdings, page["holdings"].([]any)...)
	}
	again := c.query(name, c.line(output{"cursor": first["next"]}))
	delete(first, "next")
	first["holdings"] = sample(holdings)
	return fmt.Sprintf("--- %d holdings, paged %t\n%s--- a cursor used twice\n%s", len(holdings), pages > 1, c.line(first), c.line(again))
}

// askConditions reads the standing diagnostics, by offset, until it has as many as the header counts.
func (c *releaseCheck) askConditions(body string) string {
	var start struct{ Offset int }
	must(c.t, json.Unmarshal([]byte(body), &start))
	var all []any
	for pages := 1; ; pages++ {
		reply := c.request("diagnostics", []byte(body))
		total, err := strconv.Atoi(reply.Header.Get("Keyrate-Total"))
		must(c.t, err)
		var page []any
		must(c.t, json.Unmarshal(reply.Data, &page))
		all = append(all, page...)
		if len(page) == 0 || start.Offset+len(all) >= total {
			return fmt.Sprintf("--- %d of %d, paged %t\n%s", len(all), total, pages > 1, c.lines(sample(all)))
		}
		body = fmt.Sprintf(`{"offset":%d}`, start.Offset+len(all))
	}
}

// sample keeps a long list small. An item that is lost or repeated shifts those that are chosen after it.
func sample(list []any) []any {
	const stride = 357
	if len(list) < stride {
		return list
	}
	var chosen []any
	for i := 0; i < len(list); i += stride {
		chosen = append(chosen, list[i])
	}
	return chosen
}

func (c *releaseCheck) lines(list []any) string {
	var text strings.Builder
	for _, item := range list {
		text.WriteString(c.line(item))
	}
	return text.String()
}

// askStream gives the messages that a stream holds on some subjects, by subject and then in order.
func (c *releaseCheck) askStream(name, filter string) string {
	stream, err := c.js.Stream(c.t.Context(), name)
	must(c.t, err)
	bySubject := map[string][]any{}
	for seq := uint64(1); ; {
		msg, err := stream.GetMsg(c.t.Context(), seq, jetstream.WithGetMsgSubject(filter))
		if errors.Is(err, jetstream.ErrMsgNotFound) {
			break
		}
		must(c.t, err)
		bySubject[msg.Subject] = append(bySubject[msg.Subject], map[string]any(decode(c.t, msg.Header, msg.Data)))
		seq = msg.Sequence + 1
	}
	var text strings.Builder
	for _, subject := range slices.Sorted(maps.Keys(bySubject)) {
		fmt.Fprintf(&text, "--- %s\n%s", subject, c.lines(withoutHeaders(bySubject[subject]).([]any)))
	}
	return text.String()
}
