/* The baseline for speed: the open chain as one would first write it, with libm and no tricks.
 * usage: scalar L dt steps      prints: ns per spin update, and the mean current */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

static double inner(const double *a, const double *b) {
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

static void normalise(double *v) {
    double length = sqrt(inner(v, v));
    for (int k = 0; k < 3; k++) v[k] /= length;
}

static void random_direction(double *v) {
    do {
        for (int k = 0; k < 3; k++) v[k] = 2.0 * rand() / RAND_MAX - 1;
    } while (inner(v, v) > 1 || inner(v, v) < 1e-6);
    normalise(v);
}

/* By rejection, which at these temperatures takes two or three tries. */
static void redraw(double *bath, const double *neighbour, double beta) {
    do random_direction(bath);
    while ((double)rand() / RAND_MAX > exp(beta * (inner(bath, neighbour) - 1)));
}

static void turn(double *s, const double *left, const double *right, double dt) {
    double axis[3] = {left[0] + right[0], left[1] + right[1], left[2] + right[2]}, next[3];
    double field = sqrt(inner(axis, axis));
    if (field == 0) return;
    for (int k = 0; k < 3; k++) axis[k] /= field;
    double cosine = cos(field * dt), sine = sin(field * dt), along = inner(s, axis);
    for (int k = 0; k < 3; k++) {
        int i = (k + 1) % 3, j = (k + 2) % 3;
        next[k] = cosine * s[k] + sine * (s[i] * axis[j] - s[j] * axis[i])
                + (1 - cosine) * along * axis[k];
    }
    for (int k = 0; k < 3; k++) s[k] = next[k];
}

int main(int argc, char **argv) {
    if (argc != 4) return 2;
    int L = atoi(argv[1]), steps = atoi(argv[3]);
    double dt = atof(argv[2]), passed = 0, (*s)[3] = malloc((L + 2) * sizeof *s);
    random_direction(s[0]);
    for (int i = 1; i < L + 2; i++) redraw(s[i], s[i - 1], 0.8);

    clock_t started = clock();
    for (int half = 0; half < 2 * steps; half++) {
        if (half % 2 == 0) redraw(s[0], s[1], 0.6);
        if (half % 2 != L % 2) redraw(s[L + 1], s[L], 0.95);
        for (int i = 2 - half % 2; i <= L; i += 2) {
            passed += inner(s[i], s[i + 1]);
            turn(s[i], s[i - 1], s[i + 1], dt);
            passed -= inner(s[i], s[i + 1]);
        }
    }
    double seconds = (double)(clock() - started) / CLOCKS_PER_SEC;
    printf("%g %g\n", 1e9 * seconds / L / steps, passed / L / steps);
    free(s);
}
