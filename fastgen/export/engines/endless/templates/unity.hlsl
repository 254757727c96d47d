void ${id}_float(
    ${parameters})
{
#ifdef UNITY_COLORSPACE_GAMMA
    float shaded = 1.0 / 2.2;
#else
    float shaded = 1.0;
#endif
    float3 mirror = float3(1.0, 1.0, -1.0);  // Unity is left-handed
    ${body}
}
