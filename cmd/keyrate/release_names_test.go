package main

import (
	"errors"
	"fmt"
	"maps"
	"net/http"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// wantNames fails for each frozen line that the binary no longer gives or, with -freeze, writes the lines.
func (c *releaseCheck) wantNames(file string, found []string) {
	path := releaseFiles + "/names/" + file + ".txt"
	slices.Sort(found)
	found = slices.Compact(found)
	if *freeze != "" {
		must(c.t, os.WriteFile(path, []byte(strings.Join(found, "\n")+"\n"), 0o644))
	}
	for _, name := range strings.Split(strings.TrimSpace(readFile(c.t, path)), "\n") {
		if !slices.Contains(found, name) {
			c.t.Errorf("the release had this, and it is gone or has changed: %s", name)
		}
	}
}

func TestReleaseCommandsAndFlagsRemain(t *testing.T) {
	t.Parallel()
	c := &releaseCheck{t: t}
	help := c.command("--help").exits(0).stdout.String()
	names := flagsIn("keyrate", help)
	for _, match := range regexp.MustCompile(`(?m)^  ([a-z]+)\b`).FindAllStringSubmatch(help, -1) {
		names = append(names, c.usageOf(match[1])...)
	}
	c.wantNames("commands", names)
}

var (
	helpArgument = regexp.MustCompile(`(\[)?<[a-z-]+>( \.\.\.)?`)
	helpFlag     = regexp.MustCompile(`(?m)^ {2,6}(?:(-\w), )?(--[a-z0-9-]+)(=\S+)?(.*(?:\n {7,}.*)*)`)
	helpVariable = regexp.MustCompile(`\$KEYRATE_\w+`)
	helpDefault  = regexp.MustCompile(`Default: (\S+?)(?:, | \(\$|\.$)`) // A default in words may be reworded.
	helpChoice   = regexp.MustCompile(`(?m)^ +(--[a-z0-9-]+)="\w+"`)
)

// usageOf lists a command's arguments, its flags, and the choices of those flags that have a few.
func (c *releaseCheck) usageOf(command string) []string {
	help := c.command(command, "--help").exits(0).stdout.String()
	usage, _, _ := strings.Cut(help, "\n")
	names := append(flagsIn(command, help), command)
	args := []string{command}
	for i, argument := range helpArgument.FindAllStringSubmatch(usage, -1) {
		name := fmt.Sprintf("%s argument %d", command, i+1)
		names = append(names, name)
		if argument[2] != "" {
			names = append(names, name+" may be repeated")
		}
		if argument[1] != "" {
			names = append(names, name+" may be left out")
		} else {
			args = append(args, "x")
		}
	}
	// Should a wrong choice be accepted, these keep the command on ports and files of the test's own.
	safe := []string{"KEYRATE_LISTEN=127.0.0.1:0", "KEYRATE_HTTP=127.0.0.1:0", "KEYRATE_DATA=" + c.t.TempDir(), "KEYRATE_NATS=" + newOutside(c.t).url()}
	for _, match := range helpChoice.FindAllStringSubmatch(help, -1) {
		refusal := c.command(append(args, match[1]+"=?")...).with(safe...).exits(exitUsage).stderr.String()
		listed := regexp.MustCompile(`one of (\S+)`).FindStringSubmatch(refusal)
		if listed == nil {
			continue
		}
		for choice := range strings.SplitSeq(listed[1], ",") {
			names = append(names, fmt.Sprintf("%s %s may be %s", command, match[1], strings.Trim(choice, `"`)))
		}
	}
	return names
}

// flagsIn gives a line for each flag of a help text, with its short form, its variable and its default.
func flagsIn(command, help string) []string {
	var names []string
	for _, match := range helpFlag.FindAllStringSubmatch(help, -1) {
		short, long, value := match[1], match[2], strings.TrimPrefix(match[3], "=")
		description := strings.Join(strings.Fields(match[4]), " ")
		if short != "" {
			names = append(names, fmt.Sprintf("%s %s is %s", command, short, long))
		}
		if value != "" {
			long += "="
		}
		name := fmt.Sprintf("%s %s %s", command, long, helpVariable.FindString(description))
		// The help shows a default in the place of the value, unless a word in capitals stands there.
		stated := helpDefault.FindStringSubmatch(description)
		switch {
		case stated != nil:
			name += " default " + stated[1]
		case regexp.MustCompile(`^("|\d|[a-z]+$)`).MatchString(value):
			name += " default " + strings.Trim(value, `"`)
		}
		names = append(names, strings.TrimSpace(name))
	}
	return names
}

func TestReleaseRoutesSubjectsAndMetricsRemain(t *testing.T) {
	t.Parallel()
	c := &releaseCheck{t: t}
	c.start(t.TempDir(), "--instruments", "--snapshot-every=100ms")
	c.publish("book.jsonl", 1)
	eventually(t, "a snapshot is taken", func() bool {
		_, metrics := c.server.metrics("")
		return strings.Contains(metrics, "keyrate_snapshot_age")
	})
	c.wantNames("routes", c.routes())
	c.wantNames("subjects", append(c.streamNames(), c.plainSubjects()...))
	c.wantNames("metrics", c.metricNames())
}

// A server cannot list its routes or its queries, so these are the release's.
var (
	releasedRoutes = []string{
		"GET /", "GET /health", "GET /ready", "GET /metrics", "GET /api/metrics/v1/health",
		"GET /api/v1/status", "GET /api/v1/history", "GET /api/v1/stream", "GET /api/v1/diagnostics",
		"GET /api/v1/portfolios", "GET /api/v1/attributions", "GET /api/v1/curves", "GET /api/v1/limits",
		"GET /api/v1/portfolios/govt", "GET /api/v1/portfolios/govt/attribution", "GET /api/v1/portfolios/govt/intraday",
		"GET /api/v1/instruments/UST2", "POST /api/v1/whatif", "POST /api/v1/hedge", "POST /api/v1/irr",
		"POST /portfolio/fixedIncomeMetrics", "POST /duration", "POST /convexity", "POST /risk",
		"POST /api/metrics/v1/duration", "POST /api/metrics/v1/convexity", "POST /api/metrics/v1/risk",
	}
	releasedQueries = []string{"instrument", "portfolio", "attribution", "limits", "curves", "whatif", "hedge", "irr", "diagnostics"}
)

// routes lists how each route answers. A POST has no body, so one that exists answers 400.
func (c *releaseCheck) routes() []string {
	var names []string
	for _, route := range releasedRoutes {
		method, path, _ := strings.Cut(route, " ")
		request, err := http.NewRequestWithContext(c.t.Context(), method, c.server.http+path, nil)
		must(c.t, err)
		response, err := http.DefaultClient.Do(request)
		must(c.t, err)
		response.Body.Close()
		mediaType, _, _ := strings.Cut(response.Header.Get("Content-Type"), ";")
		names = append(names, fmt.Sprintf("%s answers %d %s", route, response.StatusCode, mediaType))
		if response.Header.Get("Keyrate-Live") != "" {
			names = append(names, route+" has the header Keyrate-Live")
		}
	}
	// The values of these depend on the clock, so only their fields are frozen.
	for _, path := range []string{"/api/v1/status", "/api/v1/portfolios/govt/intraday"} {
		names = append(names, fieldsOf("GET "+path, c.server.getJSON(path, http.StatusOK))...)
	}
	for _, event := range []string{"reset", "portfolio", "attribution", "diagnostic", "status"} {
		c.server.openStream().until(event)
		names = append(names, "GET /api/v1/stream has the event "+event)
	}
	return names
}

func fieldsOf(what string, message output) []string {
	var names []string
	for field := range message {
		names = append(names, what+" has the field "+field)
	}
	return names
}

// streamNames lists the streams, among them those behind buckets, with what they keep and the subjects and headers in them.
func (c *releaseCheck) streamNames() []string {
	var names []string
	streams := c.js.ListStreams(c.t.Context())
	for info := range streams.Info() {
		config := info.Config
		names = append(names, fmt.Sprintf("stream %s takes %s, with max_age %s, max_msgs %d and max_msgs_per_subject %d",
			config.Name, strings.Join(config.Subjects, " "), config.MaxAge, config.MaxMsgs, config.MaxMsgsPerSubject))
		if strings.HasPrefix(config.Name, "KEYRATE_") {
			names = append(names, c.subjectsIn(config.Name)...)
		}
	}
	must(c.t, streams.Err())
	return names
}

func (c *releaseCheck) subjectsIn(name string) []string {
	stream, err := c.js.Stream(c.t.Context(), name)
	must(c.t, err)
	info, err := stream.Info(c.t.Context(), jetstream.WithSubjectFilter(">"))
	must(c.t, err)
	var names []string
	for _, subject := range slices.Sorted(maps.Keys(info.State.Subjects)) {
		// Ids and dates are left to the frozen answers.
		words := strings.Split(subject, ".")
		pattern := strings.Join(words[:3], ".") + strings.Repeat(".*", len(words)-3)
		names = append(names, fmt.Sprintf("stream %s holds %s", name, pattern))
		msg, err := stream.GetLastMsgForSubject(c.t.Context(), subject)
		must(c.t, err)
		for header := range msg.Header {
			if !strings.HasPrefix(header, "Nats-") {
				names = append(names, fmt.Sprintf("stream %s has the header %s", name, header))
			}
		}
	}
	return names
}

// plainSubjects lists those that no stream keeps: the queries and the heartbeat.
func (c *releaseCheck) plainSubjects() []string {
	var names []string
	for _, query := range releasedQueries {
		c.request(query, []byte(`{}`))
		names = append(names, "subject keyrate.query."+query+" replies")
	}
	// This query has no reply. If nothing listens to it, the broker says so before it confirms the flush.
	replies, err := c.js.Conn().SubscribeSync(nats.NewInbox())
	must(c.t, err)
	must(c.t, c.js.Conn().PublishRequest("keyrate.query.status", replies.Subject, nil))
	must(c.t, c.js.Conn().FlushTimeout(patience))
	_, err = replies.NextMsg(0)
	if !errors.Is(err, nats.ErrNoResponders) {
		names = append(names, "subject keyrate.query.status is heard")
	}

	heartbeats, err := c.js.Conn().SubscribeSync("keyrate.status.>")
	must(c.t, err)
	heartbeat, err := heartbeats.NextMsg(patience)
	must(c.t, err)
	return append(names, fieldsOf("subject "+heartbeat.Subject, decode(c.t, heartbeat.Header, heartbeat.Data))...)
}

// metricNames lists keyrate's own metrics, with their types and the values of the label kind.
func (c *releaseCheck) metricNames() []string {
	_, text := c.server.metrics("")
	var names []string
	for _, match := range regexp.MustCompile(`(?m)^# TYPE (keyrate_.*)|^(keyrate_\w+\{kind="\w+"\})`).FindAllStringSubmatch(text, -1) {
		names = append(names, match[1]+match[2])
	}
	return names
}
