using ScottPlot;

namespace Owl.Cli.Reports;

internal enum Stroke
{
    Line,
    Dashed,
    Stems,
}

internal sealed record Series(string Label, IEnumerable<(double X, double Y)> Points, Stroke Stroke = Stroke.Line)
{
    /// <summary>Empty, or how far a shaded band reaches above and below each point.</summary>
    public IReadOnlyList<double> Band { get; init; } = [];
}

/// <summary>A plot as data, drawn by ScottPlot. The perf project and the direction-finding sample compile this file too.</summary>
internal sealed record Chart(string Title, string XLabel, string YLabel, IReadOnlyList<Series> Series)
{
    private const int Width = 760;
    private const int Height = 400;

    public bool IsLogarithmic { get; init; }

    /// <summary>The range of the horizontal axis, if it is wider than the data.</summary>
    public (double Low, double High)? XRange { get; init; }

    /// <summary>Empty, or what stands at 0, 1, 2 and so on along the horizontal axis.</summary>
    public IReadOnlyList<string> XNames { get; init; } = [];

    /// <summary>Whether a file that begins so, read as Latin-1, is one of these plots: of this very size, and in Skia's own words.</summary>
    public static bool IsOne(string head)
    {
        string svg = $"""
            <?xml version="1.0" encoding="utf-8" ?>
            <svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" width="{Width}" height="{Height}">
            {'\t'}<rect fill="white" width="{Width}" height="{Height}"/>
            """;
        static string BigEndian(int value) => $"\0\0{(char)(value >> 8)}{(char)(value & 0xFF)}";

        // The header of 8-bit RGBA, its checksum, the chunk sBIT with its checksum, and then at once the pixels.
        string png = $"\x89PNG\r\n\x1A\n\0\0\0\rIHDR{BigEndian(Width)}{BigEndian(Height)}\b\u0006";
        return head.StartsWith(svg, StringComparison.Ordinal)
            || (head.Length > 57 && head.StartsWith(png, StringComparison.Ordinal) && head[37..41] == "sBIT" && head[53..57] == "IDAT");
    }

    public byte[] Render(bool png)
    {
        using var plot = new Plot();
        plot.Title(Title);
        plot.XLabel(XLabel);
        plot.YLabel(YLabel);
        foreach ((int index, Series series) in Series.Index())
        {
            Draw(plot, series, plot.Add.Palette.GetColor(index));
        }

        plot.Axes.Bottom.TickGenerator = new ScottPlot.TickGenerators.NumericAutomatic { IntegerTicksOnly = true };
        if (XNames.Count > 0)
        {
            const int LongestName = 22;
            plot.Axes.Bottom.SetTicks([.. XNames.Select((_, place) => (double)place)], [.. XNames.Select(name => name.Length > LongestName ? name[..LongestName] + "…" : name)]);
            (plot.Axes.Bottom.TickLabelStyle.Rotation, plot.Axes.Bottom.TickLabelStyle.Alignment, plot.Axes.Bottom.MinimumSize) = (-90, Alignment.MiddleRight, 150);
        }

        plot.Axes.AutoScale();
        AxisLimits limits = plot.Axes.GetLimits();
        plot.Axes.SetLimitsX(XRange?.Low ?? limits.Left, XRange?.High ?? limits.Right);
        plot.Axes.SetLimitsY(IsLogarithmic ? Math.Floor(limits.Bottom) : Math.Min(0, limits.Bottom), IsLogarithmic ? Math.Ceiling(limits.Top) : limits.Top);
        if (IsLogarithmic)
        {
            plot.Axes.Left.TickGenerator = new ScottPlot.TickGenerators.NumericAutomatic { IntegerTicksOnly = true, LabelFormatter = power => $"1e{power:F0}" };
        }

        plot.Legend.IsVisible = false;
        if (Series.Count > 1 || IsLogarithmic || XNames.Count > 0)
        {
            plot.ShowLegend(Edge.Right);
        }

        return png ? plot.GetImageBytes(Width, Height, ImageFormat.Png) : System.Text.Encoding.UTF8.GetBytes(plot.GetSvgXml(Width, Height));
    }

    private void Draw(Plot plot, Series series, Color color)
    {
        Coordinates[] points = [.. series.Points.Select(point => new Coordinates(point.X, IsLogarithmic ? Math.Log10(point.Y) : point.Y)).Where(point => double.IsFinite(point.Y))];
        int step = series.Stroke == Stroke.Stems ? 1 : 1 + (points.Length / 2000);
        if (points.Length == 0)
        {
            return;
        }

        if (series.Band.Count == points.Length && points.Length > 1)
        {
            double[] Edge(int side) => [.. points.Zip(series.Band, (point, reach) => point.Y + (side * reach))];
            ScottPlot.Plottables.FillY band = plot.Add.FillY([.. points.Select(point => point.X)], Edge(-1), Edge(1));
            (band.FillColor, band.LineWidth) = (color.WithAlpha(0.2), 0);
        }

        foreach (Coordinates top in series.Stroke == Stroke.Stems ? points : [])
        {
            plot.Add.Line(top.X, 0, top.X, top.Y).LineColor = color;
        }

        ScottPlot.Plottables.Scatter line = plot.Add.Scatter(points.Where((_, i) => i % step == 0 || i == points.Length - 1).ToArray(), color);
        line.LegendText = series.Label;
        line.LineWidth = series.Stroke == Stroke.Stems ? 0 : 2;
        line.LinePattern = series.Stroke == Stroke.Dashed ? LinePattern.Dashed : LinePattern.Solid;
        line.MarkerSize = series.Stroke == Stroke.Stems || (series.Stroke == Stroke.Line && points.Length <= 60) ? 6 : 0;
    }
}
