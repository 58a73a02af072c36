using Owl.Solver.Criteria;
using Owl.Solver.Execution;
using Owl.Solver.Model;
using Owl.Solver.Operators;

namespace Owl.Solver.Noise;

/// <summary>The group that a set needs least.</summary>
/// <param name="Margin">Its loss over the test's bound. Above 1, every group is needed.</param>
/// <param name="IsBeyondDoubt">Whether every group would pass at a false alarm so small that a certificate can rest on it.</param>
/// <param name="MovesWithTheSignal">Whether every group stands out in the signal's directions alone.</param>
internal readonly record struct Weakest(double Margin, bool IsBeyondDoubt, bool MovesWithTheSignal);

/// <summary>Puts the <see cref="RowTest"/> to sets of rows: which of them are needed, and whether another is. It works by sensor.</summary>
internal readonly ref struct Judge<T>
    where T : unmanaged, INumberBase<T>
{
    private const int SampledColumns = 32;

    private readonly Context<T> _context;
    private readonly Instance<T> _instance;
    private readonly Block<T> _y;
    private readonly double _choices;

    /// <param name="context">The solver's.</param>
    /// <param name="instance">The problem.</param>
    /// <param name="y">Its whole Y, or that in fewer columns with nothing lost.</param>
    /// <param name="signals">How many of the signals are independent.</param>
    /// <param name="noiseLevel">δ, if it was given.</param>
    /// <param name="choices">How many independent choices there are for one group.</param>
    public Judge(Context<T> context, scoped in Instance<T> instance, Block<T> y, int signals, double? noiseLevel, double choices)
    {
        (_context, _instance, _y, _choices) = (context, instance, y, Math.Max(1, choices));
        Premises = new Premises(Math.Max(1, y.Rows - SilentSensors()), signals, instance.Y.Parts, noiseLevel * noiseLevel / instance.Y.Entries, instance.Y.ExactSquared);
    }

    /// <summary>Those that measure anything.</summary>
    public int Sensors => Premises.Sensors;

    public int Signals => Premises.Signals;

    public int Parts => Premises.Parts;

    private Premises Premises { get; init; }

    private Workspace Workspace => _context.Workspace;

    private LinearAlgebra<T> Algebra => _context.Algebra;

    private RowRules Rules => _instance.Rules;

    private double SlightSquared => Math.Pow(Rules.Smallest * _instance.Y.Norm, 2);

    public static long ScratchElements(Shape shape, long atoms, long signals)
    {
        (long m, long narrow) = (shape.Sensors, Math.Min(shape.Sensors, signals));
        long probing = (((8 * narrow) + (2 * atoms) + (3 * SampledColumns)) * m) + Survey<T>.ScratchElements(shape, atoms + (2 * narrow));
        return Likelihood<T>.ScratchElements(atoms, m, signals) + (atoms * ((3 * m) + 6)) + probing + (2 * m * signals);
    }

    /// <summary>The level at which so many more groups are tested together.</summary>
    public double Level(int groups = 1) => Tails.LogChoices(Math.Max(_choices, 2 * groups), groups) - Math.Log(Rules.FalseAlarm);

    /// <summary>Fits these groups, in new scratch.</summary>
    /// <param name="groups">No more columns than there are sensors.</param>
    /// <param name="offsets">Of sources on a grid. It has no rows if there are none.</param>
    /// <param name="sizes">How many dimensions each group adds to those before it.</param>
    public Likelihood<T> Fit(ReadOnlySpan<int> groups, Block<double> offsets, out Span<int> sizes)
    {
        sizes = Workspace.Span<int>(groups.Length);
        sizes.Fill(1);
        Block<T> atoms = _instance.BySensor(Manifold<T>.Atoms(_instance.A, Rules.Grid, Rules.Groups.ColumnsOf(groups, Workspace), offsets, Workspace, out double error), Algebra);
        return Fit(Rules.HasGroups || !Rules.Required.IsEmpty ? Independent(atoms, groups, sizes) : atoms, error);
    }

    /// <summary>The same for independent atoms by sensor, with this squared error of their own. It destroys them.</summary>
    public Likelihood<T> Fit(Block<T> atoms, double error) => new(atoms, _y, Premises with { LeastError = error }, Algebra);

    /// <summary>Writes each group's margin. A required one needs none. With no sizes, each has one dimension.</summary>
    public Weakest Test(in Likelihood<T> likelihood, ReadOnlySpan<int> groups, ReadOnlySpan<int> sizes, Span<double> margins)
    {
        using Workspace.Scope scope = Workspace.Open();
        Block<T> unique = likelihood.Unique(sizes);
        (RowTest test, double level, double certain) = (likelihood.Test, Level(), Math.Log(_choices / Certificate.Risk));
        var weakest = new Weakest(double.PositiveInfinity, IsBeyondDoubt: true, MovesWithTheSignal: true);
        (Worth highest, Worth highestCertain) = (default, default);
        for (int i = 0, first = 0; i < groups.Length; first += sizes.IsEmpty ? 1 : sizes[i], i++)
        {
            margins[i] = double.PositiveInfinity;
            if (Rules.RequiredGroups.Contains(groups[i]))
            {
                continue;
            }

            Block<T> own = unique.RowRange(first, sizes.IsEmpty ? 1 : sizes[i]);
            bool isSlight = !(own.SquaredNorm() > Math.Max(SlightSquared, Premises.ExactSquared));
            Worth loss = isSlight ? new Worth(0, 0, 1) : likelihood.LossOf(own, own.Top(0), own.Rows), infinite = loss with { Along = double.PositiveInfinity };

            // Most groups pass the highest bound of their size by far, which spares them one of their own.
            (highest, highestCertain) = highest.Dimensions == loss.Dimensions ? (highest, highestCertain) : (test.Bound(infinite, level), test.Bound(infinite, certain));
            Worth bound = loss.Over(highest) > RowTest.FarMargin ? highest : test.Bound(loss, level);
            bool isBeyondDoubt = loss.Over(highestCertain) > 1 || test.Margin(loss, certain) > 1;
            margins[i] = loss.Over(bound);
            weakest = new Weakest(Math.Min(weakest.Margin, margins[i]), weakest.IsBeyondDoubt && isBeyondDoubt, weakest.MovesWithTheSignal && loss.Along > bound.Along);
        }

        return weakest;
    }

    /// <summary>Drops the groups that are not needed. One may be needed only without another, so half of them go at a time, unless time is up.</summary>
    public void KeepNeeded(Sources sources)
    {
        for (bool areNeeded = false; !areNeeded && !sources.Groups.IsEmpty;)
        {
            using Workspace.Scope scope = Workspace.Open();
            Span<double> margins = Workspace.Span<double>(sources.Groups.Length), ascending = Workspace.Span<double>(margins.Length);
            areNeeded = Test(Fit(sources.Groups, sources.Offsets, out Span<int> sizes), sources.Groups, sizes, margins).Margin > 1;
            margins.CopyTo(ascending);
            Ordering.Sort(ascending);
            sources.KeepAbove(margins, areNeeded || _context.Clock.IsUp ? 1 : ascending[(Failing(ascending) - 1) / 2]);
        }
    }

    /// <summary>Whether an exact fit's residual is mostly one more row, and so no rounding. Nearly dependent columns can fit that well by chance.</summary>
    public bool LeavesARowInRounding(ReadOnlySpan<int> groups, Block<double> offsets, Survey<T> survey)
    {
        using Workspace.Scope scope = Workspace.Open();
        double arithmetic = Math.Pow(1e3 * Scalar.Epsilon<T>() * _instance.Y.Norm, 2);
        Judge<T> finer = this with { Premises = Premises with { Variance = null, ExactSquared = arithmetic } };
        Likelihood<T> likelihood = finer.Fit(groups, offsets, out _);
        return likelihood.SquaredResidual > arithmetic && finer.BestAddition(likelihood, groups, [], survey).Margin > 1;
    }

    /// <summary>The group that the residual calls for most, and its margin.</summary>
    /// <param name="likelihood">Of the chosen groups.</param>
    /// <param name="chosen">Those.</param>
    /// <param name="among">The columns to look at, in whole groups. If it is empty, all are, which takes a pass over A.</param>
    /// <param name="survey">Makes the pass.</param>
    public (int Group, double Margin) BestAddition(in Likelihood<T> likelihood, ReadOnlySpan<int> chosen, ReadOnlySpan<int> among, Survey<T> survey)
    {
        (int best, double most) = (-1, 0);
        if (likelihood.Test.Spare < 2 || !(likelihood.SquaredResidual > SlightSquared))
        {
            return (best, most);
        }

        using Workspace.Scope scope = Workspace.Open();
        Block<double> gains = among.IsEmpty ? GainsOfAll(likelihood, survey) : GainsOf(likelihood, among);
        for (int look = 0; look < 2; look++)
        {
            int group = BestOf(gains.Row(look), among, chosen);
            double margin = group < 0 || group == best ? 0 : MarginOf(likelihood, Rules.Groups[group]);
            (best, most) = margin > most ? (group, margin) : (best, most);
        }

        return (best, most);
    }

    /// <summary>What a typical column gains in the signal's directions, over what a random one would. A smooth error in A lies along other columns.</summary>
    public double Concentration(in Likelihood<T> likelihood)
    {
        using Workspace.Scope scope = Workspace.Open();
        Block<T> atoms = _instance.SensorAtoms(_instance.A.EvenSample(SampledColumns, Workspace), Algebra);
        Algebra.Multiply(Algebra.Product(atoms, likelihood.Fit.Basis, Adjoint.Right), likelihood.Fit.Basis, atoms, Adjoint.None, -1, 1);
        int count = 0;
        for (int i = 0; i < atoms.Rows; i++)
        {
            double distance = Vectors.Norm<T>(atoms.Row(i));
            count += distance > GrowingBasis<T>.Dependent ? 1 : 0;
            Vectors.Scale(atoms.Row(i), distance > GrowingBasis<T>.Dependent ? 1 / distance : 0);
        }

        double typical = likelihood.Measure(likelihood.Residual).Along / likelihood.Test.Spare;
        return count > 0 && typical > 0 ? Math.Max(1, likelihood.Measure(Algebra.Product(atoms, likelihood.Residual)).Along / count / typical) : 1;
    }

    // Padding leaves rows of zeros in both A and Y. A zero in Y alone is a measurement.
    private int SilentSensors()
    {
        using Workspace.Scope scope = Workspace.Open();
        Block<T> probe = Workspace.Matrix<T>(1, _y.Rows);
        Span<double> energies = Workspace.Span<double>(_y.Rows);
        RowKernels.SumSquares(_instance.Y.Whole.View, energies);
        int zeros = energies.Count(0.0);
        if (zeros == 0)
        {
            return 0;
        }

        for (int i = 0; i < energies.Length; i++)
        {
            // Irregular weights, so that no column is blind to them all together.
            probe[0, i] = energies[i] == 0 ? Scalar.From<T>(2 + Math.Sin(i + 1.0)) : T.Zero;
        }

        Block<T> overlaps = Workspace.Matrix<T>(1, _instance.A.Count);
        _instance.A.Probe(_instance.FromSensors(probe, Algebra), 0, overlaps, Algebra);
        return overlaps.Largest() < 100 * Scalar.RankTolerance<T>() ? zeros : 0;
    }

    // Keeps the atoms that add a dimension, and makes those of each group orthonormal so that its rows of Z have their natural size.
    private Block<T> Independent(Block<T> atoms, ReadOnlySpan<int> groups, Span<int> sizes)
    {
        using Workspace.Scope scope = Workspace.Open();
        Block<T> basis = Workspace.Matrix<T>(atoms.Rows, atoms.Columns);
        int kept = 0;
        for (int i = 0, next = 0; i < groups.Length; i++)
        {
            int first = kept;
            for (int end = next + Rules.Groups[groups[i]].Length; next < end; next++)
            {
                atoms.Row(next).CopyTo(basis.Row(kept));
                if (kept < Sensors && TryOrthonormalize(basis.Row(kept), basis.Top(kept)))
                {
                    atoms.Row(next).CopyTo(atoms.Row(kept));
                    TryOrthonormalize(atoms.Row(kept), atoms.RowRange(first, kept - first));
                    kept++;
                }
            }

            sizes[i] = kept - first;
        }

        return atoms.Top(kept);
    }

    private static int Failing(ReadOnlySpan<double> margins)
    {
        int count = 0;
        foreach (double margin in margins)
        {
            count += margin > 1 ? 0 : 1;
        }

        return count;
    }

    private static bool TryOrthonormalize(Span<T> row, Block<T> basis)
    {
        PivotedQr.Orthogonalize(row, basis);
        PivotedQr.Orthogonalize(row, basis);
        double length = Vectors.Norm<T>(row);
        Vectors.Scale(row, length > GrowingBasis<T>.Dependent ? 1 / length : 0);
        return length > GrowingBasis<T>.Dependent;
    }

    // Each column's gain: a row for the signal's directions, and one for the others. In new scratch.
    private Block<double> GainsOfAll(in Likelihood<T> likelihood, Survey<T> survey)
    {
        Block<T> beside = Workspace.CopyOf(likelihood.Residual), along = likelihood.TakeAlong(beside), basis = likelihood.Fit.Basis;
        beside = likelihood.Test.Rank < likelihood.Test.Signals ? Algebra.Narrowed(beside) : beside.Left(0);
        (int rank, int signals, double scale) = (along.Columns, along.Columns + beside.Columns, 1 / Math.Sqrt(likelihood.Test.Spare));
        Block<T> probes = Workspace.Matrix<T>(signals + basis.Rows, _y.Rows);
        along.Scale(scale);
        beside.Scale(scale / Math.Sqrt(likelihood.Noise));
        probes.Top(rank).CopyAdjointFrom(along);
        probes.RowRange(rank, beside.Columns).CopyAdjointFrom(beside);
        probes.RowRange(signals, basis.Rows).CopyFrom(basis);
        return OverDistances(survey.Of(_instance.A, _instance.FromSensors(probes, Algebra), rank, signals, probes.Rows));
    }

    private Block<double> GainsOf(in Likelihood<T> likelihood, ReadOnlySpan<int> columns)
    {
        Block<double> energies = Workspace.Matrix<double>(3, columns.Length);
        using Workspace.Scope scope = Workspace.Open();
        Block<T> atoms = _instance.SensorAtoms(columns, Algebra), beside = Algebra.Product(atoms, likelihood.Residual);
        RowKernels.SumSquares(likelihood.TakeAlong(beside).View, energies.Row(0));
        RowKernels.SumSquares(beside.View, energies.Row(1));
        RowKernels.SumSquares(Algebra.Product(atoms, likelihood.Fit.Basis, Adjoint.Right).View, energies.Row(2));
        return OverDistances(energies);
    }

    // The last row has the energies inside the span of the fit.
    private static Block<double> OverDistances(Block<double> energies)
    {
        Span<double> distances = energies.Row(2);
        TensorPrimitives.Subtract(1, distances, distances);
        TensorPrimitives.Max(distances, 10 * Scalar.Epsilon<float>(), distances);
        TensorPrimitives.Divide(energies.Row(0), distances, energies.Row(0));
        TensorPrimitives.Divide(energies.Row(1), distances, energies.Row(1));
        return energies;
    }

    private int BestOf(Span<double> gains, ReadOnlySpan<int> among, ReadOnlySpan<int> chosen)
    {
        Rules.PoolScores(gains, among);
        (int best, double most) = (-1, 0);
        for (int i = 0; i < gains.Length; i++)
        {
            int row = among.IsEmpty ? i : among[i];
            (best, most) = gains[i] > most && Rules.Allowed[row] && !chosen.Contains(Rules.Groups.Of(row)) ? (Rules.Groups.Of(row), gains[i]) : (best, most);
        }

        return best;
    }

    private double MarginOf(in Likelihood<T> likelihood, ReadOnlySpan<int> columns)
    {
        using Workspace.Scope scope = Workspace.Open();
        Block<T> atoms = _instance.SensorAtoms(columns, Algebra);
        int kept = 0;
        for (int i = 0; i < atoms.Rows; i++)
        {
            atoms.Row(i).CopyTo(atoms.Row(kept));
            PivotedQr.Orthogonalize(atoms.Row(kept), likelihood.Fit.Basis);
            PivotedQr.Orthogonalize(atoms.Row(kept), likelihood.Fit.Basis);
            kept += TryOrthonormalize(atoms.Row(kept), atoms.Top(kept)) ? 1 : 0;
        }

        Block<T> gained = Algebra.Product(atoms.Top(kept), likelihood.Residual);
        RowTest test = likelihood.Test;
        bool isSlight = kept >= test.Spare || !(gained.SquaredNorm() > SlightSquared);
        return isSlight ? 0 : (test with { Spare = test.Spare - kept }).Margin(test.OnceFitted(likelihood.Measure(gained)), Level());
    }
}
