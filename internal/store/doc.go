// Package store knows what keyrate keeps in JetStream, and whether it is whole.
//
// There are five streams under a prefix (streams.go). The log is the record; the snapshots
// (archive.go) stand in for the part of it that has been trimmed (retention.go), and the rest follows from the two.
// The log's metadata says which log it is (identity.go) and which of its messages an operator has given up (spans.go).
//
// A start compares the log with everything that remembers it (survey.go), and refuses one that
// lacks what the book needs until an operator chooses a way on (recover.go). When the broker's storage
// runs low (quota.go), the log is closed to publishers so that the other streams can still be written (room.go).
package store
