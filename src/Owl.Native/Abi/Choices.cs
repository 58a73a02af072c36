namespace Owl.Native.Abi;

/// <summary>Checks of options that go together, or do not.</summary>
internal static class Choices
{
    public static void AtMostOne(params ReadOnlySpan<(string Name, bool IsGiven)> options)
    {
        string? first = null;
        foreach ((string name, bool isGiven) in options)
        {
            if (isGiven && first is not null)
            {
                throw new ArgumentException($"{first} and {name} cannot be used together.");
            }

            first = isGiven ? name : first;
        }
    }

    public static void Needs((string Name, bool IsGiven) option, (string Name, bool IsGiven) needed)
    {
        if (option.IsGiven && !needed.IsGiven)
        {
            throw new ArgumentException($"{option.Name} needs {needed.Name}.");
        }
    }
}
