namespace Owl.Native.Abi;

internal enum Detail
{
    None = 0,
    Plain = 1,
    Packed = 2,
    PackedInDouble = 3,
    JsonLater = 4,
}

/// <summary>owl_answer.</summary>
internal unsafe struct Answer
{
    public readonly nuint Size;
    public readonly int* Indices;
    public readonly void* Z;
    public readonly Detail WantsDetails;
    public SolveStatus Status;
    public int Certified;
    public int Count;
    public double Residual;
    public double RelativeError;
    public void* Details;
    public nuint JsonBytes;
    public int Outputs;
    public nint Facts;

    /// <summary>The front has cleared our part of it.</summary>
    public static Answer Open(Answer* given) => given is null ? throw new ArgumentException("answer is NULL.") : Sized.Read(given, "answer");

    public void SetReport(in SolveReport report, int outputs)
    {
        (Status, Certified, Count, Outputs) = (report.Status, report.IsCertified ? 1 : 0, report.SupportSize, outputs);
        (Residual, RelativeError) = (report.Residual, report.RelativeError);
    }

    /// <summary>For a selection, whose model the caller may want unrounded.</summary>
    public void SetModel<T>(SelectionResult<T> result, Action<JsonObjectWriter> describe)
        where T : unmanaged, INumberBase<T>
    {
        if (WantsDetails >= Detail.PackedInDouble && result.InDouble is { } unrounded)
        {
            SetModel(unrounded, describe);
            return;
        }

        SetModel<T>([.. result.Columns], result.Coefficients, [.. result.Intercepts], describe);
    }

    /// <summary>Writes the indices and, if they are wanted, the details.</summary>
    public void SetModel<T>(int[] indices, Matrix<T> coefficients, ReadOnlySpan<T> intercepts, Action<JsonObjectWriter> describe)
        where T : unmanaged
    {
        (Count, Outputs) = (indices.Length, intercepts.Length);
        if (Indices is not null)
        {
            indices.CopyTo(new Span<int>(Indices, indices.Length));
        }

        if (WantsDetails == Detail.JsonLater)
        {
            Details = Abi.Details.Pack(indices, coefficients.Values.Span, intercepts, []);
            (JsonBytes, Facts) = (1, Abi.Facts.Keep(describe));
        }
        else if (WantsDetails != Detail.None)
        {
            ReadOnlySpan<byte> json = JsonObjectWriter.ToUtf8(describe, packsNumbers: WantsDetails is Detail.Packed or Detail.PackedInDouble);
            Details = Abi.Details.Pack(indices, coefficients.Values.Span, intercepts, json);
            JsonBytes = (nuint)json.Length + 1;
        }
    }
}
