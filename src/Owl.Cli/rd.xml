<!-- PureHDF makes these generic methods by reflection, so Native AOT must be told to compile them for bytes, text and an attribute's numbers. -->
<Directives>
  <Application>
    <Assembly Name="PureHDF">
      <Type Name="PureHDF.VOL.Native.DatatypeMessage">
        <Method Name="GetDecodeInfoForUnmanagedMemory" Dynamic="Required">
          <GenericArgument Name="System.Byte, System.Private.CoreLib" />
        </Method>
        <Method Name="GetDecodeInfoForUnmanagedMemory" Dynamic="Required">
          <GenericArgument Name="System.Int16, System.Private.CoreLib" />
        </Method>
        <Method Name="GetDecodeInfoForUnmanagedMemory" Dynamic="Required">
          <GenericArgument Name="System.Int32, System.Private.CoreLib" />
        </Method>
        <Method Name="GetDecodeInfoForUnmanagedMemory" Dynamic="Required">
          <GenericArgument Name="System.Int64, System.Private.CoreLib" />
        </Method>
      </Type>
    </Assembly>
    <Assembly Name="System.Private.CoreLib">
      <Type Name="System.Runtime.CompilerServices.RuntimeHelpers">
        <Method Name="IsReferenceOrContainsReferences" Dynamic="Required">
          <GenericArgument Name="System.Byte, System.Private.CoreLib" />
        </Method>
        <Method Name="IsReferenceOrContainsReferences" Dynamic="Required">
          <GenericArgument Name="System.Int16, System.Private.CoreLib" />
        </Method>
        <Method Name="IsReferenceOrContainsReferences" Dynamic="Required">
          <GenericArgument Name="System.Int32, System.Private.CoreLib" />
        </Method>
        <Method Name="IsReferenceOrContainsReferences" Dynamic="Required">
          <GenericArgument Name="System.Int64, System.Private.CoreLib" />
        </Method>
        <Method Name="IsReferenceOrContainsReferences" Dynamic="Required">
          <GenericArgument Name="System.String, System.Private.CoreLib" />
        </Method>
      </Type>
    </Assembly>
  </Application>
</Directives>
