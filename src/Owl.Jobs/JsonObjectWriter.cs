using System.Buffers;
using System.Text;
using System.Text.Json;

namespace Owl.Jobs;

/// <summary>The one object that describes an answer, on one line.</summary>
internal sealed class JsonObjectWriter
{
    private const int SchemaVersion = 1;

    // Enough for a small recovery, whose whole cost is close to that of growing a buffer a few times.
    private const int UsualBytes = 4096;

    private readonly Utf8JsonWriter _json;

    private JsonObjectWriter(Utf8JsonWriter json) => _json = json;

    public static ReadOnlyMemory<byte> ToUtf8(Action<JsonObjectWriter> write)
    {
        var bytes = new ArrayBufferWriter<byte>(UsualBytes);
        using (var json = new Utf8JsonWriter(bytes))
        {
            json.WriteStartObject();
            write(new JsonObjectWriter(json).Add("schemaVersion", SchemaVersion));
            json.WriteEndObject();
        }

        return bytes.WrittenMemory;
    }

    public static string ToText(Action<JsonObjectWriter> write) => Encoding.UTF8.GetString(ToUtf8(write).Span);

    /// <summary>Adds a string, a boolean, a number or a list of them. A number that is not finite becomes null.</summary>
    public JsonObjectWriter Add(string name, object? value)
    {
        _json.WritePropertyName(name);
        Write(value);
        return this;
    }

    public void AddObject(string name, Action write)
    {
        _json.WriteStartObject(name);
        write();
        _json.WriteEndObject();
    }

    public void AddObjects<TItem>(string name, IEnumerable<TItem> items, Action<TItem> write)
    {
        _json.WriteStartArray(name);
        foreach (TItem item in items)
        {
            _json.WriteStartObject();
            write(item);
            _json.WriteEndObject();
        }

        _json.WriteEndArray();
    }

    private void Write(object? value)
    {
        switch (value)
        {
            case string text: _json.WriteStringValue(text); break;
            case bool flag: _json.WriteBooleanValue(flag); break;
            case int whole: _json.WriteNumberValue(whole); break;
            case long whole: _json.WriteNumberValue(whole); break;
            case double number when double.IsFinite(number): _json.WriteNumberValue(number); break;
            case System.Collections.IEnumerable items:
                _json.WriteStartArray();
                foreach (object? item in items)
                {
                    Write(item);
                }

                _json.WriteEndArray();
                break;
            default: _json.WriteNullValue(); break;
        }
    }
}
