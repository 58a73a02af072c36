namespace Owl.Jobs.Options;

/// <summary>The value of an option that was given. Its <see cref="OptionKind"/> says which member holds it.</summary>
internal readonly record struct OptionValue(double Number = 0, object? Reference = null)
{
    public int Whole => (int)Number;

    public bool IsYes => Number != 0;

    public string? Text => Reference as string;

    public ColumnList Columns => (ColumnList)Reference!;

    public int[] Wholes => (int[])Reference!;

    public double[] Numbers => (double[])Reference!;

    public TEnum As<TEnum>()
        where TEnum : struct, Enum => Spelling.Parse<TEnum>(Text!);
}
