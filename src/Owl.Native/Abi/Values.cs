using System.Runtime.InteropServices;

namespace Owl.Native.Abi;

// Each type in this folder mirrors one of c/owlfast.h, field for field.

internal enum Code
{
    Ok = 0,
    BadInput = 1,
    NoMemory = 2,
    Unavailable = 3,
    Stopped = 4,
    FileError = 5,
    InternalError = 6,
}

internal readonly struct Optional
{
    private readonly double _value;
    private readonly int _isGiven;

    public bool IsGiven => _isGiven != 0;

    public double? InRange(string name, double low, double high = double.MaxValue)
    {
        Checks.InRange(IsGiven ? _value : null, low, high, name);
        return IsGiven ? _value : null;
    }

    public double? Positive(string name)
    {
        Checks.Positive(IsGiven ? _value : null, name);
        return IsGiven ? _value : null;
    }
}

/// <summary>A whole number for which 0 means that none was given.</summary>
internal readonly struct Whole
{
    private readonly int _value;

    public bool IsGiven => _value != 0;

    public int? InRange(string name, int low, double high = double.MaxValue)
    {
        Checks.InRange(IsGiven ? _value : null, low, high, name);
        return IsGiven ? _value : null;
    }
}

internal readonly struct Flag
{
    private readonly int _value;

    public bool IsSet => _value != 0;
}

/// <summary>owl_switch.</summary>
internal readonly struct Switch
{
    private readonly int _value;

    public bool? Read(string name) => _value switch
    {
        0 => null,
        1 => true,
        2 => false,
        _ => throw new ArgumentException($"{name} is {_value}, but must be OWL_DEFAULT, OWL_YES or OWL_NO."),
    };
}

internal readonly unsafe struct Items<TItem>
    where TItem : unmanaged
{
    private readonly TItem* _values;
    private readonly int _count;

    public bool IsGiven => _count != 0;

    public TItem[] ToArray(string name) =>
        _count < 0 ? throw new ArgumentException($"{name} has the count {_count}.")
        : _count > 0 && _values is null ? throw new ArgumentException($"{name} has the count {_count}, but its values are NULL.")
        : new ReadOnlySpan<TItem>(_values, _count).ToArray();
}

internal readonly struct Text
{
    private readonly nint _utf8;

    public string? Value => Marshal.PtrToStringUTF8(_utf8);

    public string? OneOf(string name, string[] words) =>
        Value is not { } word ? null : words.Contains(word) ? word : throw new ArgumentException(Spelling.NotOneOf(name, word, words));
}
