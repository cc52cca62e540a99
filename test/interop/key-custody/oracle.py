"""A remote signer as nanoca expects one. `openssl pkeyutl` signs the digest as it is.

usage: oracle.py KEY TOKEN TLS_CERTIFICATE TLS_KEY. It prints its port.
"""
import base64
import json
import ssl
import subprocess
import sys
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

key, token, tls_certificate, tls_key = sys.argv[1:]
DIGESTS = {"SHA-256": "sha256", "SHA-384": "sha384", "SHA-512": "sha512"}


class Oracle(BaseHTTPRequestHandler):
    def do_POST(self):
        request = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        if self.path != "/sign":
            return self.send_error(404)
        if self.headers["Authorization"] != f"Bearer {token}":
            return self.send_error(401)
        signature = subprocess.check_output(
            ["openssl", "pkeyutl", "-sign", "-inkey", key, "-pkeyopt", f"digest:{DIGESTS[request['hash']]}"],
            input=base64.b64decode(request["digest"], validate=True),
        )
        body = json.dumps({"signature": base64.b64encode(signature).decode()}).encode()
        self.send_response(200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)


tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
tls.load_cert_chain(tls_certificate, tls_key)
server = ThreadingHTTPServer(("127.0.0.1", 0), Oracle)
server.socket = tls.wrap_socket(server.socket, server_side=True)
print(server.server_port, flush=True)
server.serve_forever()
