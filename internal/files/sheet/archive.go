package sheet

import (
	"archive/zip"
	"bufio"
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"path"
	"strings"
)

const (
	maxUnpackedBytes = 192 << 20
	// A worksheet packs about 10 to 1, and one of blank cells 50 to 1.
	maxPacking, smallPartBytes = 200, 8 << 20
	maxTokenBytes              = 1 << 20
	maxXMLDepth                = 64
)

// archive reads the XML parts of a workbook as streams. Excelize's stream hides a cell's
// format and passes over damage in silence, and its other reader holds a whole tab's tree.
type archive struct {
	parts map[string]*zip.File
	read  uint64
}

var errUnpacked = fmt.Errorf("it unpacks to over the limit of %d MiB, or to %d times its size", maxUnpackedBytes>>20, maxPacking)

func openArchive(data []byte) (*archive, error) {
	files, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return nil, fmt.Errorf("the workbook is damaged or cut off: %w", err)
	}
	a := &archive{parts: map[string]*zip.File{}}
	var total uint64
	for _, f := range files.File {
		// Package zip fails a part that outgrows the size that it declares.
		size := min(f.UncompressedSize64, maxUnpackedBytes+1)
		total += size
		if total > maxUnpackedBytes || size > smallPartBytes && size/maxPacking > f.CompressedSize64 {
			return nil, errUnpacked
		}
		a.parts[partName(f.Name)] = f
	}
	return a, nil
}

func partName(name string) string {
	return strings.ToLower(path.Clean("/" + strings.ReplaceAll(name, `\`, "/")))
}

// element is an XML element that has just ended.
type element struct {
	name, parent string
	attributes   []xml.Attr
	text         []byte
}

func (e *element) get(name string) string {
	for _, a := range e.attributes {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}

// metered stops the XML decoder, which holds a token whole, from reading a huge one.
type metered struct {
	*bufio.Reader
	left int
}

func (m *metered) ReadByte() (byte, error) {
	m.left--
	if m.left < 0 {
		return 0, errLongCell
	}
	return m.Reader.ReadByte()
}

// walk visits each element of a part as it ends.
func (a *archive) walk(name string, visit func(*element) error) error {
	f := a.parts[partName(name)]
	if f == nil {
		return fmt.Errorf("it is not an .xlsx workbook, as it has no %s; save it as .xlsx or CSV", quoted(name))
	}
	a.read += f.UncompressedSize64 // counted again here, since many tabs can name one part
	if a.read > maxUnpackedBytes {
		return errUnpacked
	}
	part, err := f.Open()
	if err != nil {
		return fmt.Errorf("the workbook is damaged: %w", err)
	}
	defer part.Close()
	source := &metered{Reader: bufio.NewReader(part)}
	decoder := xml.NewDecoder(source)
	for open := make([]element, 1, maxXMLDepth); ; {
		source.left = maxTokenBytes
		token, err := decoder.Token()
		switch {
		case errors.Is(err, io.EOF):
			return nil
		case errors.Is(err, errLongCell):
			return err
		case err != nil:
			return fmt.Errorf("the workbook is damaged: %w", err)
		}
		last := &open[len(open)-1]
		switch token := token.(type) {
		case xml.StartElement:
			if len(open) == maxXMLDepth {
				return fmt.Errorf("its XML is nested over the limit of %d deep", maxXMLDepth)
			}
			open = append(open, element{name: token.Name.Local, parent: last.name, attributes: token.Attr})
		case xml.CharData:
			if last.name == "t" || last.name == "v" {
				last.text = append(last.text, token...)
				if len(last.text) > maxCellBytes {
					return errLongCell
				}
			}
		case xml.EndElement:
			if err := visit(last); err != nil {
				return err
			}
			open = open[:len(open)-1]
		}
	}
}

// link is a part that another refers to.
type link struct{ role, target string }

const maxLinks = 10_000

// links returns what a part refers to, by id and by role.
func (a *archive) links(from string) (map[string]link, error) {
	folder, file := path.Split(from)
	links := map[string]link{}
	return links, a.walk(folder+"_rels/"+file+".rels", func(e *element) error {
		if l := (link{path.Base(e.get("Type")), e.get("Target")}); e.name == "Relationship" {
			if !path.IsAbs(l.target) {
				l.target = path.Join(folder, l.target)
			}
			links[e.get("Id")], links[l.role] = l, l
		}
		if len(links) > maxLinks {
			return fmt.Errorf("it is over the limit of %d parts", maxLinks)
		}
		return nil
	})
}
