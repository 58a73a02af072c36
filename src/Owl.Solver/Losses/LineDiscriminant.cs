namespace Owl.Solver.Losses;

/// <summary>Linear discriminant analysis on some columns of a part, for classes that were fitted by squares.</summary>
internal static class LineDiscriminant
{
    // A column may be constant within every class.
    private const double LeastRidge = 1e-10;

    /// <summary>It has an output for each of the part's classes. The ridge is added to the scatter within them.</summary>
    public static Scorer Fit(Part part, int[] columns, double ridge)
    {
        (TrainingSet set, int[] classes) = (part.Set, part.Classes);
        Workspace workspace = set.Algebra.Workspace;
        using Workspace.Scope scope = workspace.Open();
        var terms = new Terms(set, columns, gathers: false);
        double[] shares = part.Table.ClassWeights(set.Weights.Row(0), 1 + part.Table.ClassOfRow.Max()), centres = [0, .. columns.Select(column => set.Means[column])];
        Block<double> members = workspace.Matrix<double>(classes.Length, set.Table.Height), sums = workspace.Matrix<double>(terms.Count, classes.Length);
        members.Clear();
        for (int row = 0; row < part.Table.ClassOfRow.Length; row++)
        {
            if (classes.BinarySearch(part.Table.ClassOfRow[row]) is >= 0 and int place)
            {
                members[place, row] = set.Weights[0, row] / Math.Sqrt(shares[classes[place]]);
            }
        }

        // Each class's centred mean, times the root of its share.
        terms.Correlate(members, sums);
        Block<double> means = sums.RowRange(1, columns.Length);
        for (int i = 0; i < columns.Length; i++)
        {
            Vectors.Add(means.Row(i), -centres[i + 1] * terms.Scales[i + 1], [.. classes.Select(place => Math.Sqrt(shares[place]))]);
        }

        Block<double> within = workspace.CopyOf(terms.Gram(set.Weights.Row(0), centres).Slice(1, columns.Length, 1, columns.Length)), directions = workspace.CopyOf(means);
        set.Algebra.Gram(means, within, Adjoint.Right, -1, 1);
        within.AddToDiagonal(Math.Max(ridge, LeastRidge * Math.Max(1, within.LargestInUpper())));
        if (columns.Length > 0)
        {
            set.Algebra.SolveCholesky(set.Algebra.Cholesky(within) ? within : throw new ArithmeticException("The scatter within classes could not be factored."), directions);
        }

        var model = new Scorer(columns, new double[terms.Count * classes.Length]);
        for (int place = 0; place < classes.Length; place++)
        {
            double share = shares[classes[place]];
            model.Intercepts[place] = Math.Log(share);
            for (int i = 0; i < columns.Length; i++)
            {
                double coefficient = model.Row(i)[place] = directions[i, place] / Math.Sqrt(share);
                model.Intercepts[place] -= coefficient * ((0.5 * means[i, place] / Math.Sqrt(share)) + (centres[i + 1] * terms.Scales[i + 1]));
            }
        }

        return model;
    }
}
