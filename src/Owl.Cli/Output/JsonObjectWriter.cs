using System.Buffers;
using System.Text;
using System.Text.Json;

namespace Owl.Cli.Output;

/// <summary>The one object that --json prints. It is written out, on one line, when this is disposed.</summary>
internal sealed class JsonObjectWriter : IDisposable
{
    private const int SchemaVersion = 1;

    private readonly ArrayBufferWriter<byte> _bytes = new();
    private readonly TextWriter _output;
    private readonly Utf8JsonWriter _json;

    public JsonObjectWriter(TextWriter output)
    {
        (_output, _json) = (output, new Utf8JsonWriter(_bytes));
        _json.WriteStartObject();
        Add("schemaVersion", SchemaVersion);
    }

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

    public void Dispose()
    {
        _json.WriteEndObject();
        _json.Dispose();
        _output.WriteLine(Encoding.UTF8.GetString(_bytes.WrittenSpan));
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
