/* Opens keys with Mbed TLS 2. programs.py describes the protocol. */
#include <stdio.h>
#include <string.h>

#include <mbedtls/pk.h>
#include <mbedtls/version.h>

static int read_line(char *line, int size)
{
    if (!fgets(line, size, stdin))
        return 0;
    line[strcspn(line, "\n")] = '\0';
    return 1;
}

int main(void)
{
    char path[4096], password[256], text[2048];

    setvbuf(stdout, NULL, _IOLBF, 0);
    mbedtls_version_get_string(text);
    puts(text);
    while (read_line(path, sizeof path) && read_line(password, sizeof password)) {
        mbedtls_pk_context key;
        size_t length;

        mbedtls_pk_init(&key);
        int error = mbedtls_pk_parse_keyfile(&key, path, *password ? password : NULL);
        if (!error && mbedtls_pk_get_type(&key) != MBEDTLS_PK_RSA)
            error = MBEDTLS_ERR_PK_TYPE_MISMATCH;
        if (!error)
            error = mbedtls_mpi_write_string(&mbedtls_pk_rsa(key)->N, 16, text, sizeof text, &length);
        if (error)
            printf("refused -0x%04x\n", (unsigned) -error);
        else
            puts(text);
        mbedtls_pk_free(&key);
    }
    return 0;
}
