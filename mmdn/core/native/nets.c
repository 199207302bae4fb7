/* Well-spread subsets and neighbours, for mmdn/method/reference. */

#include "kernels.h"

static inline double squared_distance(const double *a, const double *b, Index k) {
    double sum = 0;
    for (Index j = 0; j < k; j++) sum += (a[j] - b[j]) * (a[j] - b[j]);
    return sum;
}

/* Take up to `count` rows, each with the largest of the squared `gaps` (m,) to those taken. Gives their number. */
int farthest_first(const double *y, int m, int k, int count, double *gaps, Index *rows, double *squares) {
    Index far = 0;
    for (Index i = 1; i < m; i++) far = gaps[i] > gaps[far] ? i : far;
    for (int taken = 0; taken < count; taken++) {
        if (gaps[far] == 0) return taken;
        rows[taken] = far, squares[taken] = gaps[far];
        const double *last = y + far * k;
        double widest = -1;
        for (Index i = 0; i < m; i++) {
            gaps[i] = lesser(squared_distance(y + i * k, last, k), gaps[i]);
            if (gaps[i] > widest) widest = gaps[i], far = i;
        }
    }
    return count;
}

/* Take up to `most` rows, each the first that is beyond the radius of those taken. Gives their number. */
int net(const double *y, int m, int k, const double *squared_radius, int most, Index *rows) {
    int taken = 0;
    for (Index i = 0; i < m && taken < most; i++) {
        Index j = taken - 1;
        while (j >= 0 && squared_distance(y + i * k, y + rows[j] * k, k) > *squared_radius) j--;
        if (j < 0) rows[taken++] = i;
    }
    return taken;
}

/* Number the sets of rows that steps within the radius connect, in the order of their first rows. */
void pieces(const double *y, int m, int k, const double *squared_radius, Index *labels, Room room) {
    Index *rows = TAKE(Index, m), reached = 0, label = -1;
    for (Index i = 0; i < m; i++) rows[i] = i;
    for (Index done = 0; done < m; done++) {
        if (done == reached) {
            Index first = done;
            for (Index i = done; i < m; i++) first = rows[i] < rows[first] ? i : first;
            Index row = rows[first];
            rows[first] = rows[done], rows[done] = row, reached++, label++;
        }
        labels[rows[done]] = label;
        for (Index i = reached; i < m; i++) {
            Index row = rows[i];
            if (squared_distance(y + row * k, y + rows[done] * k, k) <= *squared_radius)
                rows[i] = rows[reached], rows[reached++] = row;
        }
    }
}

/* For each of the s samples, the `most` nearest (s, most) of its `width` ≥ `most` candidate centres, which are the row
   `lists[i]` of `candidates`, and the squared distance to the nearest. */
void nearest_centres(const double *sample, int s, int k, const double *centres, const Index *candidates, int width,
                     const Index *lists, int most, Index *nearest, double *squares, Room room) {
    double *least = TAKE(double, most);
    for (Index i = 0; i < s; i++) {
        Index *best = nearest + i * most;
        for (Index c = 0; c < width; c++) {
            Index centre = candidates[lists[i] * width + c], place = c < most ? c : most;
            double square = squared_distance(sample + i * k, centres + centre * k, k);
            for (; place > 0 && square < least[place - 1]; place--)
                if (place < most) least[place] = least[place - 1], best[place] = best[place - 1];
            if (place < most) least[place] = square, best[place] = centre;
        }
        squares[i] = least[0];
    }
}
