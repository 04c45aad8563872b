<?xml version="1.0" encoding="UTF-8"?>
<!-- A Fast DDS profile: offer only UDP addresses, on every interface, at the usual port. -->
<profiles xmlns="http://www.eprosima.com">
  <participant profile_name="gridnav" is_default_profile="true">
    <rtps>
      <defaultUnicastLocatorList>
        <locator><udpv4/></locator>
      </defaultUnicastLocatorList>
    </rtps>
  </participant>
</profiles>
