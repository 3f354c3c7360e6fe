package capture

import (
	"bytes"
	"errors"
	"net/netip"
	"reflect"
	"slices"
	"testing"
	"time"

	"mcpttd/internal/e2e/testkit"
)

var sample = Datagram{
	Time: time.UnixMicro(1_700_000_000_123_456),
	From: netip.MustParseAddrPort("10.0.0.1:20002"),
	To:   netip.MustParseAddrPort("239.192.0.1:20002"),
	Data: []byte("hi"),
}

func twoPackets(tb testing.TB) []byte {
	tb.Helper()
	var file bytes.Buffer
	w := testkit.Must(NewWriter(&file))
	if err := errors.Join(w.Write(sample), w.Write(sample)); err != nil {
		tb.Fatal(err)
	}
	return file.Bytes()
}

func readAll(file []byte) (all []Datagram, err error) {
	err = Read(bytes.NewReader(file), func(d Datagram) error {
		all = append(all, d)
		return nil
	})
	return all, err
}

func TestACutOffFileGivesWhatItHas(t *testing.T) {
	file := twoPackets(t)
	for _, test := range []struct {
		file []byte
		want []Datagram
		err  error
	}{
		{file, []Datagram{sample, sample}, nil},
		{file[:len(file)-1], []Datagram{sample}, ErrDamaged},
		{[]byte("name: hand-over, and so on and so on"), nil, ErrNotCapture},
	} {
		if got, err := readAll(test.file); !errors.Is(err, test.err) || !reflect.DeepEqual(got, test.want) {
			t.Errorf("read %v, %v; want %v, %v", got, err, test.want, test.err)
		}
	}
}

func TestLinkHeaders(t *testing.T) {
	frame := encode(sample)
	ip, want := frame[14:], Datagram{From: sample.From, To: sample.To, Data: sample.Data}
	for _, test := range []struct {
		link  linkType
		frame []byte
	}{
		{linkEthernet, slices.Concat(frame, make([]byte, 16))},
		{linkEthernet, slices.Concat(frame[:12], []byte{0x81, 0, 0, 5}, frame[12:])},
		{linkBSDLoopback, slices.Concat([]byte{2, 0, 0, 0}, ip)},
		{linkRaw, ip},
	} {
		if got, ok := decode(test.frame, test.link); !ok || !reflect.DeepEqual(got, want) {
			t.Errorf("%x decodes as %v", test.frame, got)
		}
	}
}

func TestIPv6(t *testing.T) {
	want := Datagram{
		From: netip.MustParseAddrPort("[fe80::1]:20002"), To: netip.MustParseAddrPort("[ff12::6d63:efc0:1]:20002"), Data: []byte("odd"),
	}
	frame := encode(want)
	if got, ok := decode(frame, linkEthernet); !ok || !reflect.DeepEqual(got, want) {
		t.Errorf("%x decodes as %v", frame, got)
	}
	for size := range len(frame) - len(want.Data) {
		if got, ok := decode(frame[:size], linkEthernet); ok {
			t.Errorf("the first %d bytes decode as %v", size, got)
		}
	}
}

func FuzzRead(f *testing.F) {
	f.Add(twoPackets(f))
	f.Add([]byte("\n\r\r\n\x1c\x00\x00\x00M<+\x1a\x01\x00\x00\x00\xff\xff\xff\xff\xff\xff\xff\xff\x1c\x00\x00\x00" +
		"\x01\x00\x00\x00\x14\x00\x00\x00\x01\x00\x00\x00\x00\x00\x04\x00\x14\x00\x00\x00" +
		"\x06\x00\x00\x00\x24\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x04\x00\x00\x00\x04\x00\x00\x00abcd\x24\x00\x00\x00"))
	f.Fuzz(func(t *testing.T, file []byte) {
		all, err := readAll(file)
		if err != nil && !errors.Is(err, ErrDamaged) && !errors.Is(err, ErrNotCapture) && !errors.Is(err, ErrLinkType) {
			t.Fatal(err)
		}
		for _, d := range all {
			if !d.From.IsValid() || d.From.Addr().BitLen() != d.To.Addr().BitLen() {
				t.Errorf("read %+v", d)
			}
		}
	})
}
