/* A rival for evolve at dt <= 0.1: Taylor series in place of sin and cos, no division, nothing
 * measured, and loops that the compiler vectorises.
 * usage: vectorised L dt steps. Prints nanoseconds per spin update, and a spin. */
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#define ROOM 4200
static _Alignas(64) double even[3][ROOM], odd[3][ROOM]; /* from index 8, with a copy at each end */

static inline void turn(double (*restrict own)[ROOM], double (*restrict other)[ROOM], int shift,
                        int n, double dt) {
    for (int i = 8; i < 8 + n; i++) {
        double b[3], t[3], u = 0;
        for (int k = 0; k < 3; k++) {
            b[k] = dt * (other[k][i + shift - 1] + other[k][i + shift]);
            u += b[k] * b[k];
        }
        double sine = -1 / 39916800., versine = 1 / 3628800.;
        sine = ((((sine * u + 1 / 362880.) * u - 1 / 5040.) * u + 1 / 120.) * u - 1 / 6.) * u + 1;
        versine = (((versine * u - 1 / 40320.) * u + 1 / 720.) * u - 1 / 24.) * u + 1 / 2.;
        for (int k = 0; k < 3; k++)
            t[k] = own[(k + 1) % 3][i] * b[(k + 2) % 3] - own[(k + 2) % 3][i] * b[(k + 1) % 3];
        for (int k = 0; k < 3; k++)
            own[k][i] += sine * t[k] +
                         versine * (t[(k + 1) % 3] * b[(k + 2) % 3] - t[(k + 2) % 3] * b[(k + 1) % 3]);
    }
    for (int k = 0; k < 3; k++) own[k][7] = own[k][7 + n], own[k][8 + n] = own[k][8];
}

int main(int count, char **words) {
    int n = count == 4 ? atoi(words[1]) / 2 : 0;
    if (n < 2 || n > ROOM - 16) return 2;
    double dt = atof(words[2]);
    long steps = atol(words[3]);
    for (int i = 7; i < 9 + n; i++) even[rand() % 3][i] = odd[rand() % 3][i] = 1;
    clock_t began = clock();
    for (long step = 0; step < steps; step++) turn(even, odd, 0, n, dt), turn(odd, even, 1, n, dt);
    printf("%g %g\n", 1e9 * (clock() - began) / CLOCKS_PER_SEC / (2. * n * steps), even[0][8]);
}
