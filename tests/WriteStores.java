import java.io.*;
import java.nio.file.*;
import java.security.*;
import java.security.cert.Certificate;
import java.security.cert.CertificateFactory;
import java.security.spec.PKCS8EncodedKeySpec;
import java.util.Base64;
import javax.crypto.spec.SecretKeySpec;

/** Writes the stores of test_java.py into the current folder. The argument is fixtures/openssl. */
class WriteStores {
    static final char[] PASSWORD = "correct horse".toCharArray();
    static final String[][] KINDS = {{"rsa", "RSA"}, {"ec", "EC"}, {"ed25519", "Ed25519"}, {"dsa", "DSA"}};
    static Path fixtures;

    static PrivateKey key(String kind, String algorithm) throws Exception {
        String body = Files.readString(fixtures.resolve(kind + ".pem")).split("-----")[2];
        var encoded = new PKCS8EncodedKeySpec(Base64.getMimeDecoder().decode(body));
        return KeyFactory.getInstance(algorithm).generatePrivate(encoded);
    }

    static Certificate[] chain(String... kinds) throws Exception {
        var chain = new Certificate[kinds.length];
        for (int i = 0; i < kinds.length; i++) {
            var file = Files.newInputStream(fixtures.resolve(kinds[i] + "-certificate.pem"));
            chain[i] = CertificateFactory.getInstance("X.509").generateCertificate(file);
        }
        return chain;
    }

    interface Filler {
        void fill(KeyStore store) throws Exception;
    }

    static void write(String type, String name, char[] password, Filler filler) throws Exception {
        KeyStore store = KeyStore.getInstance(type);
        store.load(null, null);
        filler.fill(store);
        try (var file = new FileOutputStream(name + "." + type)) {
            store.store(file, password);
        }
    }

    public static void main(String[] arguments) throws Exception {
        fixtures = Path.of(arguments[0]);
        PrivateKey ec = key("ec", "EC");
        var secret = new SecretKeySpec(new byte[16], "AES");
        for (String type : new String[] {"jks", "jceks"}) {
            write(type, "all", PASSWORD, store -> {
                for (String[] kind : KINDS) {
                    store.setKeyEntry(kind[0], key(kind[0], kind[1]), PASSWORD, chain("ec"));
                }
            });
            write(type, "mixed", PASSWORD, store -> {
                store.setKeyEntry("cl\u00e9 \0 \ud83d\udd11", ec, PASSWORD, chain("ec", "rsa"));
                store.setCertificateEntry("root", chain("rsa")[0]);
                for (int i = 0; type.equals("jceks") && i < 8; i++) {
                    store.setKeyEntry("secret" + i, secret, PASSWORD, null);
                }
            });
            write(type, "two-passwords", PASSWORD, store ->
                store.setKeyEntry("web", ec, "only the key".toCharArray(), chain("ec")));
            write(type, "empty-password", new char[0], store ->
                store.setKeyEntry("web", ec, new char[0], chain("ec")));
            write(type, "trust", PASSWORD, store -> store.setCertificateEntry("root", chain("rsa")[0]));
            write(type, "pbes2", PASSWORD, store ->
                store.setKeyEntry("web", Files.readAllBytes(Path.of("pbes2.der")), chain("ec")));
        }
        char[] unicode = "cl\u00e9 \ud83d\udd11".toCharArray();
        write("jks", "unicode", unicode, store -> store.setKeyEntry("web", ec, unicode, chain("ec")));
        write("jceks", "secret", PASSWORD, store -> store.setKeyEntry("s", secret, PASSWORD, null));

        // A JCEKS store loads a JKS one, and keeps each key's protection as it was.
        KeyStore converted = KeyStore.getInstance("jceks");
        converted.load(new FileInputStream("mixed.jks"), PASSWORD);
        converted.store(new FileOutputStream("converted.jceks"), PASSWORD);

        if (arguments.length > 1) {
            Security.addProvider((Provider) Class.forName(arguments[1]).getConstructor().newInstance());
            for (String type : new String[] {"BKS", "UBER", "BCFKS"}) {
                write(type, "key", PASSWORD, store -> store.setKeyEntry("web", ec, PASSWORD, chain("ec")));
            }
            write("BKS", "trust", PASSWORD, store -> store.setCertificateEntry("root", chain("rsa")[0]));
        }
    }
}
