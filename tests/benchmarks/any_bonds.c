// The plain way to step spins on a list of bonds: a 3 x 3 matrix for each neighbour, and libm.
// Usage: any_bonds SIDE DT STEPS, for a periodic cube. It prints nanoseconds per turn of a spin.
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

struct link { int to; double K[9]; };
struct site { double S[3]; int count; struct link links[6]; };

static void precess(struct site *all, struct site *one, double dt) {
    double B[3] = {0, 0, 0}, *S = one->S, next[3];
    for (int n = 0; n < one->count; n++) {
        const double *K = one->links[n].K, *other = all[one->links[n].to].S;
        for (int k = 0; k < 9; k++) B[k / 3] += K[k] * other[k % 3];
    }
    double size = sqrt(B[0] * B[0] + B[1] * B[1] + B[2] * B[2]);
    double c = cos(size * dt), s = sin(size * dt) / size;
    double along = (S[0] * B[0] + S[1] * B[1] + S[2] * B[2]) * (1 - c) / (size * size);
    for (int k = 0; k < 3; k++) {
        int a = (k + 1) % 3, b = (k + 2) % 3;
        next[k] = c * S[k] + s * (S[a] * B[b] - S[b] * B[a]) + along * B[k];
    }
    for (int k = 0; k < 3; k++) S[k] = next[k];
}

int main(int argc, char **argv) {
    if (argc != 4) return 1;
    int side = atoi(argv[1]), steps = atoi(argv[3]), sites = side * side * side;
    double dt = atof(argv[2]);
    struct site *all = calloc(sites, sizeof *all);
    for (int i = 0; i < sites; i++) {
        double z = 2 * drand48() - 1, angle = 2 * M_PI * drand48(), radius = sqrt(1 - z * z);
        all[i].S[0] = radius * cos(angle), all[i].S[1] = radius * sin(angle), all[i].S[2] = z;
        for (int stride = 1; stride < sites; stride *= side) {
            int j = i / stride % side == side - 1 ? i - (side - 1) * stride : i + stride;
            all[i].links[all[i].count++] = (struct link){j, {1, 0, 0, 0, 1, 0, 0, 0, 1}};
            all[j].links[all[j].count++] = (struct link){i, {1, 0, 0, 0, 1, 0, 0, 0, 1}};
        }
    }
    clock_t started = clock();
    for (int step = 0; step < steps; step++)
        for (int i = 0; i < sites; i++) precess(all, all + i, dt);
    double seconds = (double)(clock() - started) / CLOCKS_PER_SEC;
    printf("%g %g\n", 1e9 * seconds / steps / sites, all[0].S[0]);
}
