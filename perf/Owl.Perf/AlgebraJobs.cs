namespace Owl.Perf;

/// <summary>Each routine at the shape that a recovery with an M×N matrix and K signals gives it. Those that work in place first copy their input.</summary>
internal sealed class AlgebraJobs<T> : IDisposable
    where T : unmanaged, INumberBase<T>
{
    private readonly LinearAlgebra<T> _algebra;
    private readonly Block<T> _a;
    private readonly Block<T> _adjoint;
    private readonly Block<T> _wide;
    private readonly Block<T> _y;
    private readonly Block<T> _z;
    private readonly Block<T> _gram;
    private readonly Block<T> _factor;
    private readonly Block<T> _square;
    private readonly double[] _values;

    public AlgebraJobs(Backend backend, int m, int n, int k)
    {
        _algebra = new LinearAlgebra<T>(backend, 1 << 27, m);
        (Workspace workspace, var random) = (_algebra.Workspace, new Random(1));
        (_a, _y, _z) = (random.Gaussian<T>(workspace, m, n), random.Gaussian<T>(workspace, m, k), random.Gaussian<T>(workspace, n, k));
        (_adjoint, _wide, _gram) = (workspace.AdjointOf(_a), workspace.CopyOf(_a), _algebra.Gram(_a, Adjoint.Right));
        (_factor, _square, _values) = (workspace.CopyOf(_gram), workspace.CopyOf(_gram), new double[m]);
        _algebra.Cholesky(_factor);
    }

    public void Gemm() => _algebra.Multiply(_adjoint, _y, _z);

    public void GemmAdjoint() => _algebra.Multiply(_adjoint, _z, _y, Adjoint.Left, 1e-3 / _z.Rows, 0.5);

    public void Syrk() => _algebra.Gram(_a, _square, Adjoint.Right);

    public void Trsm()
    {
        _wide.CopyFrom(_a);
        _algebra.Solve(_factor, _wide, adjoint: true);
    }

    public void Cholesky()
    {
        _square.CopyFrom(_gram);
        _algebra.Cholesky(_square);
    }

    public void Qr()
    {
        _wide.CopyFrom(_a);
        _algebra.FactorLq(_wide, _square, formQ: false);
    }

    public void Eigen()
    {
        _square.CopyFrom(_gram);
        _algebra.Eigen(_square, _values);
    }

    public void Dispose() => _algebra.Dispose();
}
