// Opens keys with youmark/pkcs8 and go-pkcs12. programs.py describes the protocol.
package main

import (
	"bufio"
	"crypto/x509"
	"encoding/hex"
	"encoding/pem"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/youmark/pkcs8"
	pkcs12 "software.sslmate.com/src/go-pkcs12"
)

// The libraries do not know their own versions, so the build sets this.
var version string

// The first private key, as crypto/tls finds it.
func withoutPEM(text []byte) ([]byte, error) {
	for block, rest := pem.Decode(text); block != nil; block, rest = pem.Decode(rest) {
		if strings.HasSuffix(block.Type, "PRIVATE KEY") {
			return block.Bytes, nil
		}
	}
	return nil, errors.New("no PEM block holds a key")
}

func open(path, family, password string) (found []byte, err error) {
	// youmark/pkcs8 panics on some parameters that it does not expect.
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%v", cause)
		}
	}()
	data, err := os.ReadFile(path)
	if err == nil && strings.HasSuffix(path, ".pem") {
		data, err = withoutPEM(data)
	}
	if err != nil {
		return nil, err
	}
	secret, _ := hex.DecodeString(password)
	var key interface{}
	switch {
	case family == "certificate":
		certificates, err := pkcs12.DecodeTrustStore(data, string(secret))
		for _, certificate := range certificates {
			found = append(found, certificate.Raw...)
		}
		return found, err
	case strings.HasSuffix(path, ".p12"):
		key, _, _, err = pkcs12.DecodeChain(data, string(secret))
	case password == "none":
		key, err = pkcs8.ParsePKCS8PrivateKey(data)
	default:
		key, err = pkcs8.ParsePKCS8PrivateKey(data, secret)
	}
	if err != nil {
		return nil, err
	}
	return x509.MarshalPKCS8PrivateKey(key)
}

func main() {
	fmt.Println(version)
	for requests := bufio.NewScanner(os.Stdin); requests.Scan(); {
		fields := strings.Split(requests.Text(), "\t")
		if found, err := open(fields[0], fields[1], fields[2]); err != nil {
			fmt.Printf("refused %+q\n", err)
		} else {
			fmt.Printf("%x\n", found)
		}
	}
}
