import java.io.BufferedReader;
import java.io.ByteArrayInputStream;
import java.io.InputStreamReader;
import java.math.BigInteger;
import java.security.KeyPair;
import java.security.KeyPairGenerator;
import java.security.SecureRandom;
import java.security.Security;
import java.security.cert.*;
import java.security.spec.ECGenParameterSpec;
import java.util.*;
import javax.security.auth.x500.X500Principal;
import org.bouncycastle.asn1.DEROctetString;
import org.bouncycastle.asn1.ocsp.OCSPObjectIdentifiers;
import org.bouncycastle.asn1.sec.SECObjectIdentifiers;
import org.bouncycastle.asn1.x509.AlgorithmIdentifier;
import org.bouncycastle.asn1.x509.Extension;
import org.bouncycastle.asn1.x509.Extensions;
import org.bouncycastle.asn1.x509.SubjectAltPublicKeyInfo;
import org.bouncycastle.asn1.x509.SubjectPublicKeyInfo;
import org.bouncycastle.asn1.x9.X9ObjectIdentifiers;
import org.bouncycastle.cert.X509CRLHolder;
import org.bouncycastle.cert.X509CertificateHolder;
import org.bouncycastle.cert.ocsp.*;
import org.bouncycastle.jce.provider.BouncyCastleProvider;
import org.bouncycastle.operator.ContentSigner;
import org.bouncycastle.operator.ContentVerifierProvider;
import org.bouncycastle.operator.DigestCalculator;
import org.bouncycastle.operator.jcajce.*;
import org.bouncycastle.pkcs.PKCS10CertificationRequest;
import org.bouncycastle.pkcs.jcajce.JcaPKCS10CertificationRequestBuilder;

/**
 * Puts Bouncy Castle at a test's service. Each line of input is a command and its arguments in base64,
 * and gets one line of JSON. "alternative" is null when the signer has no alternative key.
 */
public class Peer {
  public static void main(String[] unused) throws Exception {
    Security.addProvider(new BouncyCastleProvider());
    var input = new BufferedReader(new InputStreamReader(System.in));
    System.out.println(quote("ready"));
    for (String line; (line = input.readLine()) != null; ) {
      String[] words = line.split(" ");
      byte[][] args = Arrays.stream(words).skip(1).map(Base64.getDecoder()::decode).toArray(byte[][]::new);
      try {
        System.out.println(answer(words[0], args));
      } catch (Exception error) {
        System.out.println("{\"error\":" + quote(error.toString()) + "}");
      }
    }
  }

  static String answer(String command, byte[][] args) throws Exception {
    return switch (command) {
      case "certificate" -> certificate(new X509CertificateHolder(args[0]), new X509CertificateHolder(args[1]));
      case "crl" -> crl(new X509CRLHolder(args[0]), new X509CertificateHolder(args[1]));
      case "request" -> request(new PKCS10CertificationRequest(args[0]));
      case "path" -> path(args[0], args[1], args[2], Arrays.copyOfRange(args, 3, args.length));
      case "ocspRequest" -> ocspRequest(new X509CertificateHolder(args[0]), new BigInteger(args[1]));
      case "ocspAnswer" ->
          ocspAnswer(new OCSPResp(args[0]), new OCSPReq(args[1]), new X509CertificateHolder(args[2]));
      case "envelope" -> envelope(new X509CertificateHolder(args[0]), args[1], args[2], args[3]);
      case "newRequest" -> newRequest();
      default -> throw new IllegalArgumentException(command);
    };
  }

  static String certificate(X509CertificateHolder certificate, X509CertificateHolder issuer) throws Exception {
    var alternative = altVerifier(issuer);
    return verdict(
        certificate.isSignatureValid(verifier(issuer.getSubjectPublicKeyInfo())),
        alternative == null ? null : certificate.isAlternativeSignatureValid(alternative));
  }

  static String crl(X509CRLHolder crl, X509CertificateHolder issuer) throws Exception {
    var alternative = altVerifier(issuer);
    return verdict(
        crl.isSignatureValid(verifier(issuer.getSubjectPublicKeyInfo())),
        alternative == null ? null : crl.isAlternativeSignatureValid(alternative));
  }

  static String request(PKCS10CertificationRequest request) throws Exception {
    var altKey = request.getAttributes(Extension.subjectAltPublicKeyInfo)[0].getAttributeValues()[0];
    return verdict(
        request.isSignatureValid(verifier(request.getSubjectPublicKeyInfo())),
        request.isAltSignatureValid(verifier(SubjectPublicKeyInfo.getInstance(altKey))));
  }

  /** DSSE signs its pre-authentication encoding. The algorithm follows from the certificate's key alone. */
  static String envelope(X509CertificateHolder signer, byte[] type, byte[] payload, byte[] signature) throws Exception {
    var key = signer.getSubjectPublicKeyInfo();
    var algorithm = key.getAlgorithm();
    if (SECObjectIdentifiers.secp256r1.equals(algorithm.getParameters()))
      algorithm = new AlgorithmIdentifier(X9ObjectIdentifiers.ecdsa_with_SHA256);
    var verifier = verifier(key).get(algorithm);
    try (var message = verifier.getOutputStream()) {
      message.write(("DSSEv1 " + type.length + " ").getBytes());
      message.write(type);
      message.write((" " + payload.length + " ").getBytes());
      message.write(payload);
    }
    return String.valueOf(verifier.verify(signature));
  }

  /** PKIX validation, which checks revocation if there are CRLs. It knows no alternative signatures. */
  static String path(byte[] root, byte[] leaf, byte[] issuing, byte[][] crls) throws Exception {
    var factory = CertificateFactory.getInstance("X.509", "BC");
    var certificates = new ArrayList<X509Certificate>();
    for (byte[] der : List.of(leaf, issuing, root))
      certificates.add((X509Certificate) factory.generateCertificate(new ByteArrayInputStream(der)));
    var store = new ArrayList<CRL>();
    for (byte[] der : crls) store.add(factory.generateCRL(new ByteArrayInputStream(der)));

    var parameters = new PKIXParameters(Set.of(new TrustAnchor(certificates.remove(2), null)));
    parameters.setRevocationEnabled(crls.length > 0);
    parameters.addCertStore(CertStore.getInstance("Collection", new CollectionCertStoreParameters(store), "BC"));
    try {
      CertPathValidator.getInstance("PKIX", "BC").validate(factory.generateCertPath(certificates), parameters);
      return quote("valid");
    } catch (CertPathValidatorException refusal) {
      return quote(refusal.getMessage());
    }
  }

  static String ocspRequest(X509CertificateHolder issuer, BigInteger serial) throws Exception {
    byte[] random = new byte[32];
    new SecureRandom().nextBytes(random);
    var nonce = new Extension(OCSPObjectIdentifiers.id_pkix_ocsp_nonce, false, new DEROctetString(random).getEncoded());
    var builder = new OCSPReqBuilder().addRequest(new CertificateID(sha1(), issuer, serial));
    return base64(builder.setRequestExtensions(new Extensions(nonce)).build().getEncoded());
  }

  static String ocspAnswer(OCSPResp response, OCSPReq request, X509CertificateHolder issuer) throws Exception {
    var basic = (BasicOCSPResp) response.getResponseObject();
    SingleResp single = basic.getResponses()[0];
    String status = "unknown";
    if (single.getCertStatus() == CertificateStatus.GOOD) status = "good";
    if (single.getCertStatus() instanceof RevokedStatus revoked) status = "revoked " + revoked.getRevocationReason();
    var nonce = OCSPObjectIdentifiers.id_pkix_ocsp_nonce;
    return String.format(
        "{\"signature\":%s,\"responder\":%s,\"id\":%s,\"nonce\":%s,\"status\":%s}",
        basic.isSignatureValid(verifier(issuer.getSubjectPublicKeyInfo())),
        basic.getResponderId().equals(new RespID(issuer.getSubjectPublicKeyInfo(), sha1())),
        single.getCertID().equals(request.getRequestList()[0].getCertID()),
        request.getExtension(nonce).equals(basic.getExtension(nonce)),
        quote(status));
  }

  static String newRequest() throws Exception {
    var generator = KeyPairGenerator.getInstance("EC", "BC");
    generator.initialize(new ECGenParameterSpec("P-256"));
    KeyPair keys = generator.generateKeyPair();
    KeyPair altKeys = KeyPairGenerator.getInstance("ML-DSA-65", "BC").generateKeyPair();
    var request =
        new JcaPKCS10CertificationRequestBuilder(new X500Principal("CN=java.example.test"), keys.getPublic())
            .build(signer("SHA256withECDSA", keys), altKeys.getPublic(), signer("ML-DSA-65", altKeys));
    return String.format(
        "[%s,%s,%s]",
        base64(request.getEncoded()), base64(keys.getPublic().getEncoded()), base64(altKeys.getPublic().getEncoded()));
  }

  static ContentSigner signer(String algorithm, KeyPair keys) throws Exception {
    return new JcaContentSignerBuilder(algorithm).setProvider("BC").build(keys.getPrivate());
  }

  static ContentVerifierProvider verifier(SubjectPublicKeyInfo key) throws Exception {
    return new JcaContentVerifierProviderBuilder().setProvider("BC").build(key);
  }

  static ContentVerifierProvider altVerifier(X509CertificateHolder issuer) throws Exception {
    SubjectAltPublicKeyInfo key = SubjectAltPublicKeyInfo.fromExtensions(issuer.getExtensions());
    return key == null ? null : verifier(SubjectPublicKeyInfo.getInstance(key.toASN1Primitive()));
  }

  static DigestCalculator sha1() throws Exception {
    return new JcaDigestCalculatorProviderBuilder().setProvider("BC").build().get(CertificateID.HASH_SHA1);
  }

  static String verdict(boolean primary, Boolean alternative) {
    return String.format("{\"primary\":%s,\"alternative\":%s}", primary, alternative);
  }

  static String base64(byte[] bytes) {
    return quote(Base64.getEncoder().encodeToString(bytes));
  }

  static String quote(String text) {
    return '"' + text.replaceAll("[\"\\\\\\p{Cntrl}]", " ") + '"';
  }
}
