using System.Runtime.InteropServices;

namespace Owl.Native.Abi;

/// <summary>What c/front.c keeps in an owl_facts: an answer's JSON, which is written when it is first asked for.</summary>
internal sealed class Facts(Action<JsonObjectWriter> describe)
{
    public byte[] Json => field ??= JsonObjectWriter.ToUtf8(describe, packsNumbers: true).ToArray();

    public static nint Keep(Action<JsonObjectWriter> describe) => GCHandle<Facts>.ToIntPtr(new(new Facts(describe)));
}
