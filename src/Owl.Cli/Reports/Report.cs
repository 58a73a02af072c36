using System.Net;
using System.Text;
using Owl.Cli.Output;

namespace Owl.Cli.Reports;

/// <summary>One self-contained HTML page. It has no script, and all text from a file is encoded.</summary>
internal sealed record Report(string Title, Page Page, string[] Notices, IReadOnlyList<Chart> Charts)
{
    private const string Style =
        "body{font:16px/1.5 system-ui,sans-serif;max-width:780px;margin:2em auto;padding:0 1em;color:#222;background:#fff}img{max-width:100%}"
        + "table{border-collapse:collapse;font-variant-numeric:tabular-nums}th,td{padding:.2em .8em;text-align:right;border-bottom:1px solid #ddd}"
        + "th:nth-child(2),td:nth-child(2){text-align:left;overflow-wrap:anywhere}.notice{background:#fff6dd;padding:.4em .8em;overflow-wrap:anywhere}";

    /// <summary>Whether a file that begins so is a report. Its style sheet tells.</summary>
    public static bool IsOne(string head) => head.StartsWith("<!doctype html>", StringComparison.Ordinal) && head.Contains(Style, StringComparison.Ordinal);

    public string ToHtml()
    {
        static string Text(string text) => WebUtility.HtmlEncode(Terminal.Printable(text));
        static string Row(string cell, string[] texts) => $"<tr>{string.Concat(texts.Select(text => $"<{cell}>{Text(text)}</{cell}>"))}</tr>\n";
        var html = new StringBuilder($"""
            <!doctype html>
            <html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width">
            <title>{Text(Title)}</title><style>{Style}</style></head><body>
            <h1>{Text(Title)}</h1>
            <p>{string.Join("<br>", Page.Summary.Select(Text))}</p>

            """);
        html.AppendJoin("", Notices.Select(notice => $"<p class=\"notice\">{Text(notice)}</p>\n"));
        html.AppendJoin("", Charts.Select(chart => $"<p><img alt=\"{Text(chart.Title)}\" src=\"data:image/svg+xml;base64,{Convert.ToBase64String(chart.Render(png: false))}\"></p>\n"));
        html.AppendJoin("", Page.Grids.Where(grid => grid.Rows.Count > 0).Select(grid =>
            $"<h2>{Text(grid.Title)}</h2>\n<table>{Row("th", grid.Headings)}{string.Concat(grid.Rows.Select(row => Row("td", row)))}</table>\n"));
        return html.Append("</body></html>\n").ToString();
    }
}
