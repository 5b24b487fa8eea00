// Package messages is keyrate's wire format: events, outputs, their subjects,
// and their MessagePack and JSON encodings. Decode checks all that can be
// checked about an event without knowing the events before it.
package messages
