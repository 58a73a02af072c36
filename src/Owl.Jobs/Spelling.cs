using System.Text.Json;
using Owl.Lapack;

namespace Owl.Jobs;

/// <summary>Settings and outcomes as users spell them: OwlPaper is owl-paper.</summary>
internal static class Spelling
{
    public static string[] Backends { get; } = ["auto", "mkl", "openblas", "managed"];

    public static string[] RecoveryMethods { get; } = [.. All<SolverMethod>().Except([Of(SolverMethod.Qr)])];

    public static string Of<TEnum>(TEnum value)
        where TEnum : struct, Enum => Vocabulary<TEnum>.Words[Array.IndexOf(Vocabulary<TEnum>.Values, value)];

    public static string[] All<TEnum>()
        where TEnum : struct, Enum => [.. Vocabulary<TEnum>.Words];

    /// <summary>The word must be one of <see cref="All"/>.</summary>
    public static TEnum Parse<TEnum>(string word)
        where TEnum : struct, Enum => Vocabulary<TEnum>.Values[Array.IndexOf(Vocabulary<TEnum>.Words, word)];

    /// <summary>The word must be null or one of <see cref="Backends"/>.</summary>
    public static Backend ParseBackend(string? word) => word switch
    {
        "mkl" => Backend.Mkl(),
        "openblas" => Backend.OpenBlas(),
        "managed" => Backend.Managed,
        _ => Backend.Auto,
    };

    public static string NotOneOf(string option, string given, string[] words) => $"{option} is '{given}', but must be one of: {string.Join(", ", words)}.";

    private static class Vocabulary<TEnum>
        where TEnum : struct, Enum
    {
        public static readonly TEnum[] Values = Enum.GetValues<TEnum>();
        public static readonly string[] Words = Array.ConvertAll(Enum.GetNames<TEnum>(), JsonNamingPolicy.KebabCaseLower.ConvertName);
    }
}
