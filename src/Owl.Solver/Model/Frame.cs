using Owl.Solver.Operators;

namespace Owl.Solver.Model;

/// <summary>An instance with Y split by its singular values, which is what a route searches.</summary>
internal readonly struct Frame<T>
    where T : unmanaged, INumberBase<T>
{
    /// <summary>Decomposes Y into new scratch.</summary>
    public Frame(in Instance<T> instance, LinearAlgebra<T> algebra) => (Instance, Spectrum) = (instance, new Spectrum<T>(instance.Y.Inside, algebra));

    public Instance<T> Instance { get; private init; }

    public Spectrum<T> Spectrum { get; }

    public IColumns<T> A => Instance.A;

    public RowRules Rules => Instance.Rules;

    public Signals<T> Y => Instance.Y;

    /// <summary>The same Y against some of the columns.</summary>
    public Frame<T> Restricted(IColumns<T> columns, RowRules rules) => this with { Instance = Instance with { A = columns, Rules = rules } };

    /// <summary>The same problem in the coordinates of A's range, in new scratch. Y is decomposed again only if those differ.</summary>
    public Frame<T> InRange(LinearAlgebra<T> algebra)
    {
        Instance<T> inRange = Instance.InRange(algebra);
        return inRange.Y.Dimension == Y.Dimension ? this with { Instance = inRange } : new Frame<T>(inRange, algebra);
    }

    /// <summary>The squared misfit inside A's range that least squares on all allowed rows leaves.</summary>
    public double UnreachableSquared(LinearAlgebra<T> algebra)
    {
        if (!Rules.HasExclusions)
        {
            return 0;
        }

        using Workspace.Scope scope = algebra.Workspace.Open();
        Block<T> atoms = A.Atoms(Rules.AllowedRows, algebra.Workspace);
        Block<T> y = Spectrum.Reduced(Spectrum.Rank);
        Block<T> z = algebra.Workspace.Matrix<T>(atoms.Rows, y.Columns);
        LeastSquares<T>.Solve(algebra, atoms, y, z);
        return LeastSquares<T>.SquaredResidual(algebra, atoms, y, z);
    }

    /// <summary>Whether no Z at all on the allowed rows comes within this misfit.</summary>
    public bool IsOutOfReach(double misfit, LinearAlgebra<T> algebra) =>
        Math.Sqrt(Y.OutsideSquared + UnreachableSquared(algebra)) > Math.Max(misfit, Y.ExactResidual);
}
