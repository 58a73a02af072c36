using Owl.Solver.Execution;

namespace Owl.Solver;

/// <summary>An A of single precision in double, which is made when a second opinion first needs it.</summary>
internal abstract class WideCopy<T> : IDisposable
    where T : unmanaged, INumberBase<T>
{
    public static WideCopy<T> Of(Block<T> a, RecoveryOptions options) =>
        Scalar.IsComplex<T>() ? new In<Complex>(() => Widen<Complex>(a, options)) : new In<double>(() => Widen<double>(a, options));

    public static WideCopy<T> Of(SparseLines<T> a) => Scalar.IsComplex<T>() ? new In<Complex>(() => Widen<Complex>(a)) : new In<double>(() => Widen<double>(a));

    public abstract ISecondOpinion<T> OpinionFor(int maxSignals, RecoveryOptions options);

    public abstract void Dispose();

    private static PreparedMatrix<TWide> Widen<TWide>(SparseLines<T> a)
        where TWide : unmanaged, INumberBase<TWide> => PreparedMatrix.FromSparse(Widening.Convert<T, TWide>(a).AsMatrix());

    private static PreparedMatrix<TWide> Widen<TWide>(Block<T> a, RecoveryOptions options)
        where TWide : unmanaged, INumberBase<TWide>
    {
        Sizes.EnsureFits(Sizes.Bytes<TWide>(3L * a.Rows * a.Columns), "A copy of A in double");
        TWide[] values = [];
        Widening.Of(a.View, ref values);
        return PreparedMatrix<TWide>.Borrow(new Matrix<TWide>(values, a.Rows, a.Columns), default, options);
    }

    private sealed class In<TWide>(Func<PreparedMatrix<TWide>> make) : WideCopy<T>
        where TWide : unmanaged, INumberBase<TWide>
    {
        private readonly Lazy<PreparedMatrix<TWide>> _matrix = new(make);

        public override ISecondOpinion<T> OpinionFor(int maxSignals, RecoveryOptions options) => new SecondOpinion<T, TWide>(_matrix, maxSignals, options);

        public override void Dispose() => (_matrix.IsValueCreated ? _matrix.Value : null)?.Dispose();
    }
}
