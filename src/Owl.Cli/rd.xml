<!-- PureHDF makes these generic methods by reflection when it reads bytes, so Native AOT must be told to compile them. -->
<Directives>
  <Application>
    <Assembly Name="PureHDF">
      <Type Name="PureHDF.VOL.Native.NativeDataset">
        <Method Name="ReadCoreLevel1_Generic" Dynamic="Required">
          <GenericArgument Name="System.Byte[], System.Private.CoreLib" />
          <GenericArgument Name="System.Byte, System.Private.CoreLib" />
        </Method>
      </Type>
      <Type Name="PureHDF.VOL.Native.DatatypeMessage">
        <Method Name="GetDecodeInfoForUnmanagedMemory" Dynamic="Required">
          <GenericArgument Name="System.Byte, System.Private.CoreLib" />
        </Method>
        <Method Name="GetDecodeInfoForUnmanagedElement" Dynamic="Required">
          <GenericArgument Name="System.Byte, System.Private.CoreLib" />
        </Method>
      </Type>
      <Type Name="PureHDF.ReadUtils">
        <Method Name="DecodeUnmanagedElement" Dynamic="Required">
          <GenericArgument Name="System.Byte, System.Private.CoreLib" />
        </Method>
      </Type>
    </Assembly>
    <Assembly Name="System.Private.CoreLib">
      <Type Name="System.Runtime.CompilerServices.RuntimeHelpers">
        <Method Name="IsReferenceOrContainsReferences" Dynamic="Required">
          <GenericArgument Name="System.Byte, System.Private.CoreLib" />
        </Method>
        <Method Name="IsReferenceOrContainsReferences" Dynamic="Required">
          <GenericArgument Name="System.Byte[], System.Private.CoreLib" />
        </Method>
      </Type>
    </Assembly>
  </Application>
</Directives>
