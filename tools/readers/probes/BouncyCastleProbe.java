import java.io.StringReader;
import java.security.Key;
import java.security.KeyStore;
import java.security.Provider;
import java.security.Security;
import org.bouncycastle.asn1.ASN1ObjectIdentifier;
import org.bouncycastle.asn1.ASN1Sequence;
import org.bouncycastle.asn1.pkcs.PrivateKeyInfo;
import org.bouncycastle.cert.X509CertificateHolder;
import org.bouncycastle.jce.provider.BouncyCastleProvider;
import org.bouncycastle.openssl.PEMEncryptedKeyPair;
import org.bouncycastle.openssl.PEMKeyPair;
import org.bouncycastle.openssl.PEMParser;
import org.bouncycastle.openssl.jcajce.JcaPEMKeyConverter;
import org.bouncycastle.openssl.jcajce.JceOpenSSLPKCS8DecryptorProviderBuilder;
import org.bouncycastle.openssl.jcajce.JcePEMDecryptorProviderBuilder;
import org.bouncycastle.operator.InputDecryptorProvider;
import org.bouncycastle.pkcs.PKCS8EncryptedPrivateKeyInfo;
import org.bouncycastle.pkcs.jcajce.JcePKCSPBEInputDecryptorProviderBuilder;

/** Opens keys with Bouncy Castle's PEMParser and its PKCS12 key store. */
public class BouncyCastleProbe extends Probe {
    private static final Provider BC = new BouncyCastleProvider();

    private final String decryptorPackage;

    /** The argument, "openssl" or "pkcs", is the package whose PKCS#8 decryptor is used. */
    public static void main(String[] arguments) throws Exception {
        Security.addProvider(BC);
        new BouncyCastleProbe(arguments[0]).serve();
    }

    BouncyCastleProbe(String decryptorPackage) {
        this.decryptorPackage = decryptorPackage;
    }

    private InputDecryptorProvider pkcs8Decryptor(char[] password) throws Exception {
        if (decryptorPackage.equals("openssl")) {
            return new JceOpenSSLPKCS8DecryptorProviderBuilder().setProvider(BC).build(password);
        }
        return new JcePKCSPBEInputDecryptorProviderBuilder().setProvider(BC).build(password);
    }

    @Override
    String version() {
        return BC.getVersionStr();
    }

    @Override
    KeyStore keyStore(String path) throws Exception {
        return KeyStore.getInstance("PKCS12", BC);
    }

    /** PEMParser passes over nothing, so its caller reads on to the first key. */
    @Override
    Key openPem(String text, String family, char[] password) throws Exception {
        PEMParser parser = new PEMParser(new StringReader(text));
        Object found = parser.readObject();
        while (found instanceof X509CertificateHolder || found instanceof ASN1ObjectIdentifier) {
            found = parser.readObject();
        }
        return keyOf(found, password);
    }

    @Override
    Key openDer(byte[] data, String family, char[] password) throws Exception {
        if (password != null) {
            return keyOf(new PKCS8EncryptedPrivateKeyInfo(data), password);
        }
        if (!(ASN1Sequence.getInstance(data).getObjectAt(1) instanceof ASN1Sequence)) {
            throw new Unsure(); // a traditional key, which the user must take apart
        }
        return keyOf(PrivateKeyInfo.getInstance(data), null);
    }

    private Key keyOf(Object found, char[] password) throws Exception {
        if (found instanceof PKCS8EncryptedPrivateKeyInfo info) {
            found = info.decryptPrivateKeyInfo(pkcs8Decryptor(password));
        } else if (found instanceof PEMEncryptedKeyPair pair) {
            var decryptors = new JcePEMDecryptorProviderBuilder().setProvider(BC);
            found = pair.decryptKeyPair(decryptors.build(password));
        }
        if (found instanceof PEMKeyPair pair) {
            found = pair.getPrivateKeyInfo();
        }
        return new JcaPEMKeyConverter().setProvider(BC).getPrivateKey((PrivateKeyInfo) found);
    }
}
