// Eigen's EigenSolver does not balance, and loses the roots of a polynomial in awkward units.
//
//     c++ with_eigen.cpp $(pkg-config --cflags eigen3 strictbal)
#include <Eigen/Eigenvalues>
#include <cstdio>
#include <strictbal_lite.h>

const int n = 6;
using Matrix = Eigen::Matrix<double, n, n>;
using Vector = Eigen::Matrix<double, n, 1>;

// The companion matrix, whose eigenvalues are the roots.
static Matrix companion(const Vector &roots) {
    double coefficient[n + 1] = {1};
    for (int k = 0; k < n; k++)
        for (int j = k + 1; j > 0; j--)
            coefficient[j] -= roots[k] * coefficient[j - 1];
    Matrix a = Matrix::Zero();
    a.diagonal(-1).setOnes();
    a.row(0) = -Vector::Map(coefficient + 1);
    return a;
}

static double worst_error(const Matrix &a, const Vector &roots) {
    const Eigen::EigenSolver<Matrix> solver(a, false);
    double worst = 0;
    for (int k = 0; k < n; k++)
        worst = std::max(worst, (solver.eigenvalues().array() / roots[k] - 1.0).abs().minCoeff());
    return worst;
}

int main() {
    const Vector roots = Vector::LinSpaced(1e-4, 6e-4);
    Matrix a = companion(roots);
    std::printf("relative error as given: %.1e\n", worst_error(a, roots));

    double scale[n], work[4 * n];
    if (strictbal_lite_d(n, a.data(), n, 100, scale, work) < 0)
        return 1;
    std::printf("relative error balanced: %.1e\n", worst_error(a, roots));
}
