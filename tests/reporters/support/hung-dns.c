/* Preloaded into a program, it makes every DNS look-up hang without reaching the network. */
#include <netdb.h>
#include <unistd.h>

int getaddrinfo(const char *name, const char *service, const struct addrinfo *hints, struct addrinfo **found) {
    sleep(60);
    return EAI_AGAIN;
}
