import java.io.BufferedReader;
import java.io.ByteArrayInputStream;
import java.io.InputStreamReader;
import java.io.OutputStream;
import java.io.PrintStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.Key;
import java.security.KeyFactory;
import java.security.KeyStore;
import java.security.KeyStoreException;
import java.security.interfaces.RSAPrivateKey;
import java.security.spec.PKCS8EncodedKeySpec;
import java.util.Collections;
import javax.crypto.Cipher;
import javax.crypto.EncryptedPrivateKeyInfo;
import javax.crypto.SecretKeyFactory;
import javax.crypto.spec.PBEKeySpec;

/** Opens keys with the standard library alone. programs.py describes the protocol. */
public class Probe {
    public static void main(String[] arguments) throws Exception {
        new Probe().serve();
    }

    String version() {
        return System.getProperty("java.version");
    }

    KeyStore keyStore() throws Exception {
        return KeyStore.getInstance("PKCS12");
    }

    Key openKey(byte[] data, char[] password) throws Exception {
        KeyFactory keys = KeyFactory.getInstance("RSA");
        if (password.length == 0) {
            return keys.generatePrivate(new PKCS8EncodedKeySpec(data));
        }
        EncryptedPrivateKeyInfo info = new EncryptedPrivateKeyInfo(data);
        String name = info.getAlgName();
        Key secret = SecretKeyFactory.getInstance(name).generateSecret(new PBEKeySpec(password));
        Cipher cipher = Cipher.getInstance(name);
        cipher.init(Cipher.DECRYPT_MODE, secret, info.getAlgParameters());
        return keys.generatePrivate(info.getKeySpec(cipher));
    }

    /** The calls that keytool makes, without starting a JVM for each file. */
    Key openStore(byte[] data, char[] password) throws Exception {
        KeyStore store = keyStore();
        store.load(new ByteArrayInputStream(data), password);
        for (String alias : Collections.list(store.aliases())) {
            if (store.isKeyEntry(alias)) {
                return store.getKey(alias, password);
            }
        }
        throw new KeyStoreException("no key entry");
    }

    void serve() throws Exception {
        // Bouncy Castle prints the bags that it does not understand.
        PrintStream answers = System.out;
        System.setOut(new PrintStream(OutputStream.nullOutputStream()));
        answers.println(version());
        BufferedReader requests = new BufferedReader(new InputStreamReader(System.in));
        for (String path; (path = requests.readLine()) != null; ) {
            char[] password = requests.readLine().toCharArray();
            byte[] data = Files.readAllBytes(Path.of(path));
            try {
                Key key = path.endsWith(".p12") ? openStore(data, password) : openKey(data, password);
                answers.println(((RSAPrivateKey) key).getModulus().toString(16));
            } catch (Exception refusal) {
                answers.println("refused " + refusal.toString().replaceAll("\\s", " "));
            }
        }
    }
}
