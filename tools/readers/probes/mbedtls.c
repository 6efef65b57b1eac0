/* Opens keys with Mbed TLS 2. programs.py describes the protocol. */
#include <stdio.h>
#include <string.h>

#include <mbedtls/pk.h>
#include <mbedtls/version.h>

int main(void)
{
    char line[8192];
    unsigned char der[8192];

    setvbuf(stdout, NULL, _IOLBF, 0);
    mbedtls_version_get_string(line);
    puts(line);
    while (fgets(line, sizeof line, stdin)) {
        char password[1024] = "";
        const char *digits = strrchr(line, '\t') + 1;
        int has_password = *digits != 'n';
        mbedtls_pk_context key;

        for (size_t at = 0; has_password && at < sizeof password - 1; at++)
            if (sscanf(digits + 2 * at, "%2hhx", &password[at]) != 1)
                break;
        line[strcspn(line, "\t")] = '\0';
        mbedtls_pk_init(&key);
        int result = mbedtls_pk_parse_keyfile(&key, line, has_password ? password : NULL);
        if (result == 0)
            result = mbedtls_pk_write_key_der(&key, der, sizeof der);
        if (result < 0)
            printf("refused -0x%04x", (unsigned) -result);
        for (int left = result; left > 0; left--) /* it writes at the end of the buffer */
            printf("%02x", der[sizeof der - left]);
        putchar('\n');
        mbedtls_pk_free(&key);
    }
    return 0;
}
