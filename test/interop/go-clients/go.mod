module rootline.example/go-clients

go 1.26.8

require (
	github.com/mholt/acmez/v3 v3.1.7
	golang.org/x/crypto v0.61.0
)

require (
	golang.org/x/net v0.64.0 // indirect
	golang.org/x/text v0.45.0 // indirect
)
