using Owl.Solver.Fits;

namespace Owl.Solver.Selection;

/// <summary>
/// Least squares from inner products, by the inverse of the chosen atoms' Gram matrix. It holds no dense atoms and no residual,
/// and has half the digits of a <see cref="Subset{T}"/>.
/// </summary>
internal abstract class InverseFitting<T>(SelectionProblem<T> problem, int maxAtoms) : Fitting<T>(problem.Algebra, maxAtoms)
    where T : unmanaged, INumberBase<T>
{
    // It is the Gram matrix of the duals too.
    private Block<T> _inverse;

    /// <summary>See <see cref="ColumnSearch{T}.Resolution"/>.</summary>
    public static double Resolution => Scalar.IsSingle<T>() ? 0.01 : 1e-5;

    public override double LeastDistance => Scalar.IsSingle<T>() ? 1e-3 : 1e-9;

    /// <summary>Takes storage for up to so many atoms in the present scope. Call <see cref="Set"/> next.</summary>
    public virtual void Open(int capacity)
    {
        capacity = Math.Min(capacity, Places.Length);
        _inverse = Algebra.Workspace.Matrix<T>(capacity, capacity);
        AllCoefficients = Algebra.Workspace.Matrix<T>(capacity, problem.Roles.Targets.Length);
    }

    public override void Set(ReadOnlySpan<int> candidates, int locked, int limit = int.MaxValue)
    {
        int[] columns = candidates.ToArray();
        (Count, Locked) = (0, 0);
        SquaredResidual = SquaredSignal = problem.TotalSquared;
        for (int i = 0; i < columns.Length && Count < Math.Min(limit, Capacity); i++)
        {
            using Workspace.Scope scope = Algebra.Workspace.Open();
            if (Examine(columns[i]) is { Distance: > 0 } addition)
            {
                Hold(columns[i]);
                Append(addition);
                Locked += i < locked ? 1 : 0;
            }
        }

        Measure();
    }

    public override Addition<T> Examine(int column)
    {
        Workspace workspace = Algebra.Workspace;
        Block<T> vectors = NewVectors(), shares = workspace.Matrix<T>(1, Count), row = workspace.Matrix<T>(1, AllCoefficients.Columns);
        Span<T> overlaps = workspace.Span<T>(Count), values = row.Row(0);
        Inspect(column, overlaps, values);
        double distance = 1;
        for (int i = 0; i < Count; i++)
        {
            shares[0, i] = Vectors.Dot<T>(_inverse.Row(i)[..Count], overlaps);
            distance -= Scalar.Real(overlaps[i] * shares[0, i]);
            Vectors.Add(values, -overlaps[i], AllCoefficients.Row(i));
        }

        if (!(distance > LeastDistance) || Count == Capacity)
        {
            return new Addition<T>(column, 0, 0, vectors, shares, row);
        }

        Vectors.Scale(values, 1 / distance);
        return new Addition<T>(column, distance, distance * Vectors.SquaredNorm<T>(values), vectors, shares, row);
    }

    public override void Add(in Addition<T> addition)
    {
        // The new dual is (â − A_S·shares)ᴴ over the distance, and the old residual is Y − A_S Z.
        using Workspace.Scope scope = Algebra.Workspace.Open();
        Block<T> factors = Algebra.Workspace.Matrix<T>(2, Count);
        for (int i = 0; i < Count; i++)
        {
            factors[0, i] = Scalar.Times(Scalar.Conjugate(addition.Shares[i]), 1 / addition.Distance);
            factors[1, i] = Vectors.Dot<T>(addition.Values, AllCoefficients.Row(i));
        }

        Prepare(addition, factors);
        Append(addition);
        Measure();
    }

    public override void RemoveAt(int index, Span<T> shares)
    {
        SquaredResidual += RemovalCost(index);
        for (int i = 0; i < Count; i++)
        {
            shares[i] = i == index ? T.Zero : Scalar.Times(_inverse[i, index], 1 / DualSquares[index]);
            Vectors.Add(_inverse.Row(i)[..Count], -shares[i], _inverse.Row(index)[..Count]);
            Vectors.Add(AllCoefficients.Row(i), -shares[i], AllCoefficients.Row(index));
        }

        int last = --Count;
        Places[index] = Places[last];
        AllCoefficients.Row(last).CopyTo(AllCoefficients.Row(index));
        _inverse.Row(last)[..(last + 1)].CopyTo(_inverse.Row(index));
        for (int i = 0; i < last; i++)
        {
            _inverse[i, index] = _inverse[i, last];
        }

        Measure();
    }

    /// <summary>Writes âᴴ times each chosen column, and âᴴY.</summary>
    protected abstract void Inspect(int column, Span<T> overlaps, Span<T> correlations);

    /// <summary>New scratch for what <see cref="Prepare"/> leaves for a probe.</summary>
    protected abstract Block<T> NewVectors();

    /// <summary>
    /// Makes ready to probe with two rows: âᴴ over the distance, and the new row of Z times Yᴴ, each less its factors times the chosen atoms.
    /// </summary>
    protected abstract void Prepare(in Addition<T> addition, Block<T> factors);

    /// <summary>This column, of those that it is being set to, takes the next place.</summary>
    protected virtual void Hold(int column)
    {
    }

    /// <summary>From a band's overlaps with the chosen atoms, writes its distances and any shares that are wanted.</summary>
    protected void FillDistances(in TableBand<T> band, Block<T> overlaps, LinearAlgebra<T> member)
    {
        Block<T> shares = member.Product(_inverse.Slice(0, Count, 0, Count), overlaps);
        band.Distances.Fill(T.One);
        TakeOffProducts(band.Distances, overlaps, shares);
        if (band.Shares.Rows > 0)
        {
            band.Shares.CopyFrom(shares);
        }
    }

    /// <summary>Takes the real inner product of two matrices' columns off each figure.</summary>
    protected static void TakeOffProducts(Span<T> figures, Block<T> left, Block<T> right)
    {
        for (int i = 0; i < left.Rows; i++)
        {
            ReadOnlySpan<T> x = left.Row(i), y = right.Row(i);
            for (int j = 0; j < figures.Length; j++)
            {
                figures[j] -= Scalar.From<T>(Scalar.Real(Scalar.Conjugate(x[j]) * y[j]));
            }
        }
    }

    private void Append(in Addition<T> addition)
    {
        Span<T> border = _inverse.Row(Count)[..(Count + 1)];
        for (int i = 0; i < Count; i++)
        {
            border[i] = Scalar.Times(Scalar.Conjugate(addition.Shares[i]), -1 / addition.Distance);
        }

        border[Count] = Scalar.From<T>(1 / addition.Distance);
        for (int i = 0; i < Count; i++)
        {
            _inverse[i, Count] = T.Zero;
            Vectors.Add(_inverse.Row(i)[..(Count + 1)], -addition.Shares[i], border);
            Vectors.Add(AllCoefficients.Row(i), -addition.Shares[i], addition.Values);
        }

        addition.Values.CopyTo(AllCoefficients.Row(Count));
        Places[Count++] = addition.Column;
        SquaredResidual = Math.Max(0, SquaredResidual - addition.Gain);
    }

    private void Measure()
    {
        RowKernels.SumSquares(Coefficients.View, Energies.AsSpan(0, Count));
        for (int i = 0; i < Count; i++)
        {
            DualSquares[i] = Scalar.Real(_inverse[i, i]);
        }
    }
}
